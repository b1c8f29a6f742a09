import { execFileSync, spawn } from 'node:child_process';
import { appendFileSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import pg from 'pg';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { EmbeddedPostgres } from '../../adapters/embedded-postgres/index.ts';
import { isPostgresOn } from '../../adapters/embedded-postgres/processes.ts';
import { scratchFolder } from '../support/portal.js';
import { command, commandJson, postgresPid, serve } from '../support/process.js';
import { failure, times } from '../support/wait.js';

const dataOf = (folder) => join(folder, 'postgres/data');
const lockOf = (folder) => join(dataOf(folder), 'postmaster.pid');

async function ask(postgres, sql) {
  const client = new pg.Client(postgres.url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

describe('the embedded Postgres, when its files or its process cannot be trusted', () => {
  let folder, live, spare;
  const copyOf = (original, flags = '-a') => {
    const copy = scratchFolder();
    execFileSync('cp', [flags, original, copy]);
    return copy;
  };
  before(async () => {
    live = await EmbeddedPostgres.acquire((folder = scratchFolder()));
    await commandJson({ DATA_DIR: folder }, 'member', 'add', 'first@example.org');
    await ask(live, 'checkpoint');
    spare = copyOf(folder);
  });
  after(() => live.release());

  it('restores into a copy of a running folder, and leaves the original alone', async () => {
    const [file, lock] = [join(folder, 'old.gz'), readFileSync(lockOf(folder), 'utf8')];
    await commandJson({ DATA_DIR: folder }, 'backup', file);
    await commandJson({ DATA_DIR: folder }, 'member', 'add', 'second@example.org');
    await commandJson({ DATA_DIR: spare }, 'restore', file, '--replace');
    expect(await ask(live, 'select from members')).to.have.length(2);
    expect(await commandJson({ DATA_DIR: spare }, 'member', 'list')).to.have.length(1);
    expect(readFileSync(lockOf(folder), 'utf8')).to.equal(lock);
  });

  async function expectOwnServer(lock) {
    writeFileSync(lockOf(spare), lock);
    utimesSync(lockOf(spare), 0, 0);
    if (process.getuid() === 0) execFileSync('chown', ['65534', lockOf(spare)]);
    const users = await times(3, () => EmbeddedPostgres.acquire(spare));
    const urls = new Set(users.map(({ url }) => url));
    for (const user of users) await user.release();
    expect(urls).to.have.length(1).and.not.include(live.url);
  }

  it("starts one server when the lock file has another program's id, and leaves that program alone", async () => {
    const user = process.getuid() === 0 ? { uid: 65534 } : {};
    const other = spawn('sleep', ['60'], { ...user, cwd: '/' });
    try {
      await expectOwnServer(readFileSync(lockOf(folder), 'utf8').replace(/^\d+/, other.pid));
      expect([other.exitCode, other.signalCode]).to.deep.equal([null, null]);
    } finally {
      other.kill();
    }
  });

  it('starts when a power cut left the lock file empty, or full of zeros', async () => {
    for (const lock of ['', Buffer.alloc(90)]) await expectOwnServer(lock);
  });

  it('knows a server by its folder', async () => {
    const visitor = spawn('sleep', ['60'], { cwd: dataOf(folder) });
    const answers = await Promise.all([
      isPostgresOn(postgresPid(folder), dataOf(folder)),
      isPostgresOn(postgresPid(folder), dataOf(spare)),
      isPostgresOn(visitor.pid, dataOf(folder)),
    ]).finally(() => visitor.kill());
    expect(answers).to.deep.equal([true, false, false]);
  });

  it('does not stop a server in use because its own password is wrong', async () => {
    const [file, pid] = [join(folder, 'postgres-password'), postgresPid(folder)];
    const password = readFileSync(file);
    writeFileSync(file, 'wrong');
    const error = await failure(EmbeddedPostgres.acquire(folder));
    writeFileSync(file, password);
    expect([error.message, postgresPid(folder)]).to.have.members([
      'DATA_DIR/postgres-password does not open DATA_DIR/postgres. Put the original file back.',
      pid,
    ]);
  });

  it('answers 503, has a doctor that says why, and stops, while Postgres is frozen', async () => {
    const env = { DATA_DIR: folder, PORT: String(await freePort()) };
    const server = await serve(env);
    const postmaster = postgresPid(folder);
    const backends = await ask(live, 'select pid from pg_stat_activity where pid <> pg_backend_pid()');
    const signalAll = (signal) => {
      for (const pid of [postmaster, ...backends.map((row) => row.pid)])
        try {
          process.kill(pid, signal);
        } catch (error) {
          if (error.code !== 'ESRCH') throw error;
        }
    };
    signalAll('SIGSTOP');
    try {
      const doctor = command(env, 'doctor');
      expect((await fetch(`http://localhost:${env.PORT}/readyz`)).status).to.equal(503);
      const { code, stderr } = await server.stop('SIGTERM');
      expect([code, stderr.includes('without waiting')]).to.deep.equal([0, false]);
      expect((await doctor).stdout).to.match(/^fail +database .*running but not answering/m);
    } finally {
      signalAll('SIGCONT');
      await server.stop('SIGKILL');
    }
  });

  it('says why Postgres does not start', async () => {
    appendFileSync(join(dataOf(spare), 'postgresql.conf'), 'nonsense = 1\n');
    expect((await failure(EmbeddedPostgres.acquire(spare))).message).to.match(/It said: .*contains errors/);
  });
});
