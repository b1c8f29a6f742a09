import { expect } from 'chai';
import pg from 'pg';
import { usePortal } from '../support/portal.js';
import { failure, times, until } from '../support/wait.js';

describe('statements shared by simultaneous callers', () => {
  const portal = usePortal();
  const STATEMENT_ID = 'pg_current_xact_id()::text as statement';

  it('gives each caller their own row, or none, from statements of at most 100', async () => {
    const sql = `select $1::int * 2 as twice, ${STATEMENT_ID} where $1 % 3 > 0`;
    const rows = await times(250, (n) => portal.db.hotRow(sql, [n]));
    expect(rows.map((row) => row?.twice)).to.deep.equal(await times(250, (n) => (n % 3 ? n * 2 : undefined)));
    expect(new Set(rows.filter(Boolean).map(({ statement }) => statement)).size).to.equal(3);
  });

  it('fails only the caller whose values Postgres refuses', async () => {
    const sql = 'select 12 / $1::int as share';
    const outcomes = await Promise.allSettled([3, 0, 'four', 6].map((n) => portal.db.hotRow(sql, [n])));
    expect(outcomes.map(({ value, reason }) => value?.share ?? reason.code)).to.deep.equal([
      4,
      '22012',
      '22P02',
      2,
    ]);
  });

  it('lets one caller use each code, however many ask at once', async () => {
    const { oidcStore } = portal;
    await times(2, (code) => oidcStore.save('AuthorizationCode', `code${code}`, {}, 60));
    const won = await times(9, (index) => oidcStore.consume('AuthorizationCode', `code${index % 3}`));
    expect(won.flatMap((yes, index) => (yes ? [index % 3] : []))).to.have.members([0, 1]);
  });

  it('stores a record that two callers save at once', async () => {
    await times(2, (writer) => portal.oidcStore.save('Interaction', 'twice', { writer }, 60));
    expect((await portal.oidcStore.find('Interaction', 'twice')).writer).to.be.oneOf([0, 1]);
  });

  it('answers a later caller with newer data while an earlier statement is stuck on a lock', async () => {
    const member = await portal.addMember({ name: 'Before' });
    const other = new pg.Client(portal.env.DATABASE_URL);
    await other.connect();
    await other.query('select pg_advisory_lock(1)');
    const sql = 'select name, pg_advisory_xact_lock($2::int) from members where id = $1::uuid';
    const stuck = portal.db.hotRow(sql, [member.id, 1]);
    await until(() => portal.db.row(`select from pg_locks where locktype = 'advisory' and not granted`));

    await other.query(`update members set name = 'After' where id = $1`, [member.id]);
    expect(await portal.db.hotRow(sql, [member.id, 2])).to.include({ name: 'After' });
    await other.end();
    expect(await stuck).to.include({ name: 'Before' });
  });

  it('keeps a transaction to itself', async () => {
    const { db, oidcStore } = portal;
    const save = (id) => oidcStore.save('Interaction', id, {}, 60);
    const undone = db.transaction(() => save('inside').then(() => Promise.reject(new Error('undo'))));
    await Promise.all([save('outside'), failure(undone)]);
    expect(await oidcStore.find('Interaction', 'inside')).to.equal(undefined);
    expect(await oidcStore.find('Interaction', 'outside')).to.deep.equal({});
  });

  it('gives simultaneous members their own tokens, claims and audit entries', async () => {
    const app = await portal.addApp();
    const agents = await times(8, () => portal.signedIn());
    const emails = await Promise.all(
      agents.map(async (agent) => (await app.userinfo(await app.signIn(agent))).email),
    );
    expect(emails).to.deep.equal(agents.map(({ member }) => member.email));
    const entries = await portal.db.rows(
      `select actor, member_id from audit_log where event = 'app.sign-in' and client_id = $1`,
      [app.id],
    );
    expect(entries).to.have.deep.members(
      agents.map(({ member }) => ({ actor: `member:${member.id}`, memberId: member.id })),
    );
  });
});
