import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { Agent } from '../support/agent.js';
import { apiCaller } from '../support/api.js';
import { App } from '../support/app.js';
import { levelOf } from '../support/factors.js';
import { Mailbox } from '../support/mailbox.js';
import { scratchFolder, signInByEmail, unique } from '../support/portal.js';
import { commandJson, postgresPid, serve } from '../support/process.js';
import { failure, times, until } from '../support/wait.js';

const ROUNDS = Number(process.env.CRASH_ROUNDS ?? 2);

describe(`kill -9 under load, ${ROUNDS} times each (CRASH_ROUNDS)`, function () {
  this.timeout(60_000 * ROUNDS);
  const mailbox = new Mailbox();
  let env, issuer, server, app, api, agent;

  before(async () => {
    env = {
      DATA_DIR: scratchFolder(),
      PORT: String(await freePort()),
      SMTP_URL: (await mailbox.start()).url,
    };
    issuer = `http://localhost:${env.PORT}`;
    server = await serve(env);
    await commandJson(
      env,
      'client',
      'add',
      'app',
      '--public',
      '--redirect-uri',
      'https://app.test/callback',
      '--role',
      'member',
    );
    const { client_secret } = await commandJson(
      env,
      'client',
      'add',
      'sync',
      '--scope',
      'members:read members:write',
    );
    api = apiCaller(
      { issuer },
      (await (await App.connect(issuer, 'sync', client_secret)).ownToken('members:read members:write'))
        .access_token,
    );
    app = await App.connect(issuer, 'app');
    await api('PUT', '/members/regular', { email: 'regular@example.org' });
    agent = new Agent(issuer);
    await signInByEmail(await agent.get('/login'), 'regular@example.org', mailbox);
  });
  after(() => Promise.all([server.stop(), mailbox.stop()]));

  // Each does some work, and notes a check for every answer that the portal acknowledged.
  const workloads = [
    async (checks) => {
      const id = unique('m');
      if ((await api('PUT', `/members/${id}`, { email: `${id}@example.org` })).status !== 201) return;
      checks.push(async () => expect((await api('GET', `/members/${id}`)).status).to.equal(200));
    },
    async (checks) => {
      const page = await app.visit(agent);
      const tokens = await page.exchange(page);
      checks.push(async () => {
        expect(await app.refresh(tokens)).to.have.property('access_token');
        expect((await failure(page.exchange(page))).error).to.equal('invalid_grant');
      });
    },
    async (checks) => {
      const first = await app.signIn(agent);
      const second = await app.refresh(first);
      checks.push(async () => {
        expect(await app.refresh(second)).to.have.property('access_token');
        expect((await failure(app.refresh(first))).error).to.equal('invalid_grant');
      });
    },
    async (checks, isOver) => {
      const [email, visitor] = [`${unique('v')}@example.org`, new Agent(issuer)];
      await api('PUT', `/members/${email}`, { email });
      await visitor.send('/login', { email });
      const mail = await until(
        () => mailbox.unread.find(({ recipients }) => recipients.includes(email)) ?? isOver(),
      );
      if ((await visitor.send(mail.link)).title !== 'Your apps') return;
      const copy = await visitor.copy();
      checks.push(async () => expect((await copy.get(mail.link)).status).to.equal(410));
      if ((await visitor.send('/logout')).status === 200)
        checks.push(async () => expect(await levelOf(copy)).to.equal(undefined));
    },
  ];

  async function crashDuringLoad(delay, crash) {
    const checks = [];
    let over = false;
    const load = times(2 * workloads.length, async (index) => {
      while (!over) await workloads[index % workloads.length](checks, () => over).catch(() => sleep(20));
    });
    await until(() => checks.length >= 20, 'the load to get going');
    await sleep(delay);
    await crash();
    over = true;
    await load;
    await until(
      () =>
        fetch(`${issuer}/readyz`).then(
          ({ ok }) => ok,
          () => false,
        ),
      'the portal to come back',
    );
    for (const check of checks) await check();
    expect(await levelOf(agent)).to.be.a('string');
  }
  const delays = fc.sample(fc.noBias(fc.integer({ min: 0, max: 500 })), ROUNDS);

  it('of the portal: nothing acknowledged is lost, and nothing used comes back', async () => {
    for (const delay of delays) {
      await crashDuringLoad(delay, async () => {
        await server.stop('SIGKILL');
        server = await serve(env);
      });
    }
  });

  it('of Postgres: the same, and the portal starts it again by itself', async () => {
    for (const delay of delays) {
      await crashDuringLoad(delay, async () => {
        const killed = postgresPid(env.DATA_DIR);
        process.kill(killed, 'SIGKILL');
        await until(
          () =>
            Promise.try(() => postgresPid(env.DATA_DIR)).then(
              (pid) => pid > 0 && pid !== killed,
              () => false,
            ),
          'a new Postgres',
        );
      });
    }
    expect(server.code).to.equal(undefined);
  });
});
