import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import pg from 'pg';
import { Database, DatabaseUnavailable } from '../../adapters/database.ts';
import { migrate } from '../../adapters/migrate.ts';
import { newDatabase } from '../support/portal.js';
import { Relay } from '../support/relay.js';
import { failure, times, until } from '../support/wait.js';

describe('deadlines on calls to Postgres', () => {
  const SLOW = 'select pg_sleep(1.1)';
  let url, direct, relay, db;
  const unavailable = async (attempt) => expect(await failure(attempt)).to.be.instanceOf(DatabaseUnavailable);
  const notes = async () => (await direct.query('select from notes')).rowCount;
  const note = () => db.run('insert into notes values (1)');

  before(async () => {
    direct = new pg.Client((url = await newDatabase()));
    await direct.connect();
    await direct.query('create table notes (n int)');
  });
  beforeEach(async () => {
    relay = await new Relay().start(url);
    db = new Database(() => relay.url, { statement: 400, pause: 600, patient: 2500 });
  });
  afterEach(async () => {
    await db.close();
    relay.stop();
    await direct.query('delete from notes');
  });
  after(() => direct.end());

  it('replaces every connection once one has gone silent', async () => {
    await times(5, () => db.row('select pg_sleep(0.05)'));
    relay.silence();
    await unavailable(db.row('select'));
    expect(await times(5, () => db.run('select'))).to.deep.equal([1, 1, 1, 1, 1]);
  });

  for (const step of ['set statement_timeout', 'begin', 'insert', 'commit']) {
    it(`fails, saves nothing and frees its locks when the line goes silent at "${step}"`, async () => {
      relay.silenceAt(step);
      await unavailable(db.transaction(() => db.lock('notes').then(note)));
      relay.mend();
      await until(() => db.transaction(() => db.tryLock('notes')), 'the lock', 10_000);
      expect(await notes()).to.equal(0);
    });
  }

  it('does not report a commit whose answer was lost', async () => {
    relay.onSend = (chunk, line) => (line.answers &&= !chunk.includes('commit'));
    let told = false;
    await unavailable(db.transaction(() => note().then(() => db.afterCommit(() => (told = true)))));
    expect([told, await notes()]).to.deep.equal([false, 1]);
  });

  it('keeps the real error, and not the connection, when a rollback gets no answer', async () => {
    relay.silenceAt('rollback');
    const error = await failure(db.transaction(() => note().then(() => Promise.reject(new Error('undo')))));
    expect([error.message, await db.run('select from notes')]).to.deep.equal(['undo', 0]);
  });

  it('has Postgres cancel a write that we stop waiting for', async () => {
    await direct.query('begin; lock table notes');
    const error = await failure(note);
    await direct.query('commit');
    expect([error.sqlState, await notes()]).to.deep.equal(['57014', 0]);
    expect(error).to.be.instanceOf(DatabaseUnavailable);
  });

  it('gives patient work longer, inside or outside a transaction', async () => {
    await Promise.all([
      db.patiently(() => db.run(SLOW)),
      db.patiently(() => db.transaction(() => db.run(SLOW).then(note))),
      db.transaction(() => db.patiently(() => sleep(1100)).then(note)),
      db.knexTransaction((trx) => trx.raw(`${SLOW}; insert into notes values (1)`)),
    ]);
    expect(await notes()).to.equal(3);
  });

  it('lends that patience to nobody else', async () => {
    const shared = 'select pg_sleep(1.1)';
    await Promise.all([db.patiently(() => db.hotRow(shared)), unavailable(db.hotRow(shared))]);
    const { leftOver } = await db.patiently(async () => ({ leftOver: sleep(20).then(() => db.run(SLOW)) }));
    await unavailable(leftOver);
  });

  it('gives up on a migration whose commit gets no answer, and can migrate afterwards', async () => {
    relay.silenceAt('COMMIT');
    await unavailable(migrate(db));
    relay.mend();
    await migrate(db);
    expect(await db.run('select from catalog_version')).to.equal(1);
  });

  it('closes while connections are silent, idle or in use', async () => {
    await times(3, () => db.row('select pg_sleep(0.05)'));
    relay.silence();
    const waiting = unavailable(db.patiently(() => db.row('select')));
    await db.close();
    await waiting;
  });
});
