import { expect } from 'chai';
import * as oidc from 'openid-client';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { MIGRATION_NAMES } from '../../adapters/migrate.ts';
import { onlyWinner } from '../guards/race.js';
import { ALL_WORK, NONE_WORK } from '../support/app.js';
import { enrolPasskey, enrolTotp, totpCode } from '../support/factors.js';
import { newDatabase, TestPortal } from '../support/portal.js';
import { command, serve } from '../support/process.js';
import { times, until } from '../support/wait.js';

describe('two nodes on one Postgres', () => {
  const portal = new TestPortal();
  let other, otherPort;
  let turn = 0;
  const alternate = (url) =>
    Object.assign(new URL(url), { port: turn++ % 2 ? otherPort : portal.config.port });
  const browser = () => Object.assign(portal.agent(), { route: alternate });
  const balanced = (app) => {
    app.config[oidc.customFetch] = (url, options) => fetch(alternate(url), options);
    return app;
  };
  /** How many pages came back with each status. */
  const statuses = (pages) =>
    pages.reduce((counts, { status }) => ({ ...counts, [status]: (counts[status] ?? 0) + 1 }), {});

  before(async () => {
    await portal.start();
    otherPort = await freePort();
    other = await serve({ ...portal.env, ISSUER: portal.issuer, PORT: String(otherPort) });
  });
  after(() => Promise.all([other.stop(), portal.stop()]));

  it('completes a sign-in, a step-up and a logout whose every step alternates', async () => {
    const [app, agent, phone, member] = [
      balanced(await portal.addApp({ consent: true })),
      browser(),
      browser(),
      await portal.addMember(),
    ];
    const start = await app.visit(agent);
    const waiting = await start.press('Email me a link', { email: member.email });
    const [status, mail] = [agent.get(`${waiting.url}/status`), await portal.mailbox.take(member.email)];
    await (await phone.get(mail.link)).press('Approve', { code: mail.code });
    expect(JSON.parse((await status).body).changed).to.equal(true);
    const tokens = await start.exchange(await (await agent.get(waiting.url)).press('Allow'));
    expect(await app.working(tokens)).to.deep.equal(ALL_WORK);

    await (await enrolPasskey(agent)).signIn(phone);
    expect((await app.signIn(phone)).claims().acr).to.equal('gold');
    await agent.send('/logout');
    expect([await app.working(tokens), await app.working(tokens)]).to.deep.equal([NONE_WORK, NONE_WORK]);
  });

  it('shows a change on both at the next request', async () => {
    const [app, agent] = [balanced(await portal.addApp()), await portal.signedIn()];
    const tokens = await app.signIn(agent);
    for (const rank of [1, 2]) {
      await portal.allow('member', { rank }, app);
      expect([(await app.userinfo(tokens)).rank, (await app.userinfo(tokens)).rank]).to.deep.equal([
        rank,
        rank,
      ]);
    }
    await portal.signingKeys.rotate();
    for (const port of [portal.config.port, otherPort])
      expect((await (await fetch(`http://localhost:${port}/jwks`)).json()).keys).to.have.length(4);
  });

  it('holds races for a code, a refresh token, a link, a TOTP step and a limit', async () => {
    const [app, agent] = [balanced(await portal.addApp({ public: true })), await portal.signedIn()];
    const [page, tokens] = [await app.visit(agent), await app.signIn(agent)];
    for (const use of [() => page.exchange(page), () => app.refresh(tokens)])
      expect((await onlyWinner(portal, 12, use)).claims().sub).to.equal(agent.member.id);

    const waiting = await browser().send('/login', { email: agent.member.email });
    const mail = await portal.mailbox.take(agent.member.email);
    const approvals = await times(20, () => browser().send(mail.link, { code: mail.code }));
    expect(statuses(approvals)).to.deep.equal({ 200: 1, 410: 19 });
    const copies = await times(20, () => waiting.agent.copy());
    expect(statuses(await Promise.all(copies.map((copy) => copy.get(waiting.url))))).to.deep.equal({
      200: 20,
    });
    const cookies = await Promise.all(copies.map((copy) => copy.cookie('session')));
    expect(cookies.filter(Boolean)).to.have.length(1);

    const { key } = await enrolTotp(portal, agent);
    const [code, tabs] = [
      totpCode(portal, key, 1),
      await times(4, async () => Object.assign(await agent.copy(), { route: alternate })),
    ];
    const stepUps = await Promise.all(tabs.map((tab) => tab.send('/login/code', { code })));
    expect(statuses(stepUps)).to.deep.equal({ 200: 1, 400: 3 });

    const asked = await times(20, () => browser().send('/login', { email: 'limited@example.org' }));
    expect(statuses(asked)).to.deep.equal({ 200: 5, 429: 15 });
  });

  it('migrates once and makes one set of keys when nodes start together, and refuses a newer database', async () => {
    const env = { ...portal.env, DATABASE_URL: await newDatabase() };
    const nodes = await times(3, async () =>
      Object.assign(new TestPortal(), {
        mailbox: portal.mailbox,
        env: { ...env, PORT: String(await freePort()) },
      }),
    );
    const [{ db }] = await Promise.all(nodes.map((node) => node.start()));
    try {
      const sql =
        'select (select count(*) from knex_migrations) as migrations, (select count(*) from signing_keys) as keys';
      expect(await db.row(sql)).to.deep.equal({ migrations: MIGRATION_NAMES.length, keys: 2 });
      await db.run(`insert into knex_migrations (name) values ('999-future')`);
      expect((await command(env, 'serve')).stderr).to.include('belongs to a newer release');
    } finally {
      await Promise.all(nodes.map((node) => node.server.close()));
    }
  });

  it('finishes a request that is under way when told to stop', async () => {
    const blocker = await portal.db.knex.transaction();
    await blocker.raw('lock table catalog_version');
    const answer = fetch(`http://localhost:${otherPort}/readyz`);
    await until(() =>
      portal.db.row(`select from pg_locks where not granted and relation = 'catalog_version'::regclass`),
    );
    const stopped = other.stop('SIGTERM');
    await until(
      () =>
        fetch(`http://127.0.0.1:${otherPort}/healthz`).then(
          () => false,
          () => true,
        ),
      'the port to close',
    );
    await blocker.rollback();
    expect([(await answer).status, (await stopped).code]).to.deep.equal([200, 0]);
  });
});
