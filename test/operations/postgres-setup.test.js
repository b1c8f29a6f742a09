import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TLSSocket } from 'node:tls';
import { expect } from 'chai';
import pg from 'pg';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { readConfig } from '../../src/config.ts';
import { openSystems } from '../../src/open-systems.ts';
import { Refusal } from '../../src/systems/refusal.ts';
import { newKeyAndCertificate } from '../support/certificate.js';
import { newDatabase, scratchFolder, unique } from '../support/portal.js';
import { command, start } from '../support/process.js';
import { until } from '../support/wait.js';

const PGBOUNCER = '/usr/sbin/pgbouncer';
const isRoot = process.getuid() === 0;

/** What the start says. */
async function opening(url, env) {
  try {
    const config = readConfig({ DATABASE_URL: String(url), DATA_DIR: scratchFolder(), ...env });
    await (await openSystems(config)).close();
    return 'opens';
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return error.message;
  }
}

async function run(url, sql) {
  const client = new pg.Client(String(url));
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

describe('setting Postgres up', () => {
  let url;
  beforeEach(async () => (url = new URL(await newDatabase())));
  const changed = (parts) => Object.assign(new URL(url), parts);

  it('names what is wrong with the address, and never the password', async () => {
    for (const [parts, fix] of [
      [{ password: 'hunter2' }, 'Check the user and the password'],
      [{ password: '' }, 'password'],
      [{ password: 'hunter2%ab' }, 'as %25'],
      [{ pathname: '/missing' }, 'CREATE DATABASE'],
      [{ port: await freePort() }, 'the server is running'],
      [{ search: 'sslmode=require' }, 'sslmode=disable'],
      [{ search: `sslrootcert=${scratchFolder()}` }, 'Check the files'],
    ])
      expect(await opening(changed(parts)))
        .to.match(/^DATABASE_URL: /)
        .and.include(fix)
        .and.not.include('hunter2');
  });

  it('names a missing right to create tables, with a fix that works', async () => {
    const role = unique('role_');
    await run(
      url,
      `create role ${role} login password 'pw'; grant all on database ${url.pathname.slice(1)} to ${role}`,
    );
    const limited = changed({ username: role, password: 'pw' });
    const said = await opening(limited);
    const { stdout } = await command({ DATABASE_URL: limited.href, PORT: await freePort() }, 'doctor');
    expect(stdout).to.include(`fail  database  ${said}`);
    await run(url, /ALTER DATABASE.*?;/.exec(said)[0]);
    expect(await opening(limited)).to.equal('opens');
  });

  it("names tables that are another user's, or another program's", async () => {
    await run(url, 'create table members ()');
    expect(await opening(url)).to.match(/^DATABASE_URL: relation "members" already exists. Another program/);
    const role = unique('role_');
    await run(url, `create role ${role} login password 'pw'; create table knex_migrations (name text)`);
    expect(await opening(changed({ username: role, password: 'pw' }))).to.include('connect as their owner');
  });

  it('names a self-signed certificate', async () => {
    const pem = newKeyAndCertificate();
    const server = createServer((socket) =>
      socket.once('data', () => {
        socket.write('S');
        new TLSSocket(socket, { isServer: true, key: pem, cert: pem }).on('error', () => {});
      }),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const said = await opening(changed({ port: server.address().port, search: 'sslmode=require' })).finally(
      () => server.close(),
    );
    expect(said).to.match(/self.signed certificate.*sslrootcert.*no-verify/);
  });

  for (const [mode, more, outcome] of [
    ['session', '', /^opens$/],
    ['transaction', '', /pool_mode = session/],
    ['transaction', 'server_round_robin = 1', /pool_mode = session/],
    ['statement', '', /pool_mode = session/],
  ]) {
    it(`tries PgBouncer in ${mode} mode ${more}`, async () => {
      const [folder, port] = [scratchFolder(), await freePort()];
      mkdirSync(folder);
      const lines = [
        '[databases]',
        `${url.pathname.slice(1)} = host=127.0.0.1 port=${url.port} user=${url.username} password=${url.password}`,
        '[pgbouncer]',
        ...['listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir =', 'auth_type = any'],
        ...[`pool_mode = ${mode}`, more, isRoot ? 'user = nobody' : ''],
      ];
      // Later versions can keep prepared statements, and earlier ones refuse this setting.
      const version = /1\.(\d+)/.exec(execFileSync(PGBOUNCER, ['--version']))[1];
      if (version >= 21) lines.push('max_prepared_statements = 0');
      writeFileSync(join(folder, 'pgbouncer.ini'), lines.join('\n'));
      const pooler = start(PGBOUNCER, ['pgbouncer.ini'], { cwd: folder });
      try {
        await until(() => pooler.stderr.includes('process up'), 'PgBouncer');
        const env = { SECRET_KEY: 'k'.repeat(32) };
        expect(await opening(changed({ port }), env)).to.match(outcome);
        expect(await opening(changed({ port }), env)).to.match(outcome);
      } finally {
        await pooler.stop('SIGTERM');
      }
    });
  }
});

describe('a DATA_DIR that is closed to the portal', () => {
  it('is named with its owner and the fix', async () => {
    const DATA_DIR = mkdtempSync(join(tmpdir(), 'portal-closed-'));
    // Nothing is closed to root, which becomes someone else for a moment.
    if (isRoot) process.seteuid(65534);
    else chmodSync(DATA_DIR, 0);
    const said = await opening('', { DATA_DIR }).finally(() => {
      if (isRoot) process.seteuid(0);
      chmodSync(DATA_DIR, 0o700);
      rmSync(DATA_DIR, { recursive: true });
    });
    expect(said).to.match(
      isRoot ? /^DATA_DIR: .*belongs to root.*sudo chown -R/ : /^DATA_DIR: .*its owner.*chmod/,
    );
  });
});
