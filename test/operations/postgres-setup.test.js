import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TLSSocket } from 'node:tls';
import { expect } from 'chai';
import pg from 'pg';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { newKeyAndCertificate } from '../support/certificate.js';
import { opening } from '../support/opening.js';
import { newDatabase, scratchFolder, unique } from '../support/portal.js';
import { command } from '../support/process.js';

const isRoot = process.getuid() === 0;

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
