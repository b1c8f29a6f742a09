import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { opening } from '../support/opening.js';
import { newDatabase, scratchFolder } from '../support/portal.js';
import { start } from '../support/process.js';
import { until } from '../support/wait.js';

const PGBOUNCER = '/usr/sbin/pgbouncer';
const isRoot = process.getuid() === 0;

describe('behind PgBouncer', () => {
  let url;
  beforeEach(async () => (url = new URL(await newDatabase())));
  const changed = (parts) => Object.assign(new URL(url), parts);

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
