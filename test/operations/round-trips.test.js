import { expect } from 'chai';
import pg from 'pg';
import { NONE_WORK } from '../support/app.js';
import { usePortal } from '../support/portal.js';
import { addProxiedApp } from '../support/proxy.js';
import { failure, times } from '../support/wait.js';

describe('round trips to Postgres', () => {
  const portal = usePortal();
  let app, publicApp, agent;
  before(async () => {
    app = await portal.addApp({ grants: 'authorization_code refresh_token client_credentials', scopes: 'a' });
    publicApp = await portal.addApp({ public: true });
  });
  beforeEach(async () => (agent = await portal.signedIn()));

  /** The statements that requests make during `work`. Background jobs are left out. */
  async function statementsOf(work) {
    const [{ query }, sent] = [pg.Client.prototype, []];
    pg.Client.prototype.query = function counted(statement, ...rest) {
      if (portal.acting.origin.ip) sent.push(statement.text);
      return query.call(this, statement, ...rest);
    };
    await work().finally(() => (pg.Client.prototype.query = query));
    return sent;
  }

  it('makes 4 for a sign-in, 2 for a refresh, and 1 for client credentials or userinfo', async () => {
    const tokens = await publicApp.signIn(agent);
    await app.signIn(agent); // The app fetches our keys once.
    const counts = [];
    for (const work of [
      () => app.signIn(agent),
      () => publicApp.refresh(tokens),
      () => app.ownToken('a'),
      () => publicApp.userinfo(tokens),
    ])
      counts.push((await statementsOf(work)).length);
    expect(counts).to.deep.equal([4, 2, 1, 1]);
  });

  it('makes 1 read for a forward-auth yes, and notes use of the session once a minute', async () => {
    const proxied = await addProxiedApp(portal);
    await proxied.signIn(agent);
    const verbs = async () =>
      (await statementsOf(async () => expect(await proxied.admits(agent)).to.equal(true))).map(
        (sql) => /\b(insert|update|delete)\b/.exec(sql)?.[0] ?? 'select',
      );
    expect(await verbs()).to.deep.equal(['select']);
    portal.advance('2m');
    expect([await verbs(), await verbs()]).to.deep.equal([['select', 'update'], ['select']]);
  });

  it('loads a changed catalog once for 50 simultaneous requests, and each sees the change', async () => {
    const tokens = await app.signIn(agent);
    await portal.db.run(
      `insert into claim_sets (role, client_id, claims) values ('member', $1, '{"new": 1}')`,
      [app.id],
    );
    let answers;
    const sent = await statementsOf(async () => (answers = await times(50, () => app.userinfo(tokens))));
    expect(answers.map((claims) => claims.new)).to.deep.equal(Array(50).fill(1));
    expect(sent.filter((sql) => sql.includes('from claim_sets'))).to.have.length(1);
  });

  it('answers exactly one of 20 uses of a code or refresh token, and then ends what it won', async () => {
    const [page, first] = [await publicApp.visit(agent), await publicApp.signIn(agent)];
    for (const use of [() => page.exchange(page), () => publicApp.refresh(first)]) {
      const refused = (error) => void expect(error.error).to.equal('invalid_grant');
      const winners = (await times(20, () => use().catch(refused))).filter(Boolean);
      expect(winners).to.have.length(1);
      expect(await publicApp.working(winners[0])).to.deep.equal(NONE_WORK);
    }
  });

  it('hands out no token when its commit fails, and leaves the old one usable', async () => {
    const tokens = await publicApp.signIn(agent);
    await portal.db.unprepared(
      'create function refuse() returns trigger language plpgsql as $$ begin raise disk_full; end $$',
    );
    await portal.db.unprepared(
      'create trigger refuse before insert on oidc_artifacts execute function refuse()',
    );
    const error = await failure(publicApp.refresh(tokens)).finally(() =>
      portal.db.unprepared('drop function refuse cascade'),
    );
    expect(error.status ?? error.cause.status).to.equal(503);
    expect(await publicApp.refresh(tokens)).to.have.property('access_token');
  });
});
