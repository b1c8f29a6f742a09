import { expect } from 'chai';
import pg from 'pg';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { TABLES } from '../../adapters/migrate.ts';
import { apiClient } from '../support/api.js';
import { newDatabase, unique, usePortal } from '../support/portal.js';
import { command, startCommand } from '../support/process.js';
import { Relay } from '../support/relay.js';
import { failure, times, until } from '../support/wait.js';

describe('when Postgres is there, but cannot work', () => {
  let relay, direct;
  const portal = usePortal(async () => {
    const url = await newDatabase();
    await (direct = new pg.Client(url)).connect();
    relay = await new Relay().start(url);
    return { DATABASE_URL: relay.url, METRICS_PORT: String(await freePort()) };
  });
  after(async () => {
    await direct.end();
    relay.stop();
  });

  const gauge = async () => {
    const metrics = await fetch(`http://127.0.0.1:${portal.env.METRICS_PORT}/metrics`);
    return /^portal_database_up (\d)/m.exec(await metrics.text())[1];
  };
  const ready = async () => (await fetch(`${portal.issuer}/readyz`)).status;

  async function expectOutage({ begin, end, cause }) {
    const [app, agent] = [await portal.addApp(), await portal.signedIn()];
    const tokens = await app.signIn(agent);
    const spare = await app.signIn(await portal.signedIn());
    const login = await portal.agent().get('/login');
    const api = await apiClient(portal, 'members:write');
    await begin();
    try {
      const [doctor, up, ...statuses] = await Promise.all([
        command(portal.env, 'doctor'),
        gauge(),
        ready(),
        login.press('Email me a link', { email: agent.member.email }).then(({ status }) => status),
        app.visit(agent).then(({ status }) => status),
        failure(() => app.revoke(spare.refresh_token)).then((error) => error.cause.status),
        api('PUT', `/members/${unique('new-')}`, { email: `${unique('new-')}@example.org` }).then(
          ({ status }) => status,
        ),
      ]);
      expect([up, ...statuses]).to.deep.equal(['0', 503, 503, 503, 503, 503]);
      expect(doctor.stdout).to.match(new RegExp(`^fail +database .*${cause}`, 'm'));
      expect(doctor.code).to.equal(1);
    } finally {
      await end();
    }
    await until(async () => (await ready()) === 200, 'recovery');
    expect((await app.refresh(tokens)).claims().sub).to.equal(agent.member.id);
    expect(await gauge()).to.equal('1');
  }

  it('answers 503 while it is silent, says why, and recovers', () =>
    expectOutage({
      begin: () => relay.silenceAt(''),
      end: () => relay.mend(),
      cause: 'not answering',
    }));

  it('answers 503 while it is read-only, says why, and recovers', () =>
    expectOutage({
      async begin() {
        await direct.query(`alter database ${direct.database} set default_transaction_read_only = on`);
        await direct.query(`select pg_terminate_backend(pid, 5000) from pg_stat_activity
          where datname = current_database() and pid <> pg_backend_pid() and backend_type = 'client backend'`);
      },
      // The connections that are open stay read-only.
      end: () => direct.query(`alter database ${direct.database} reset default_transaction_read_only`),
      cause: 'read-only',
    }));

  it('answers 503 while its disk is full, says why, and recovers', () =>
    expectOutage({
      async begin() {
        await direct.query(`create function no_space() returns trigger language plpgsql
          as $$ begin raise disk_full; end $$`);
        for (const table of TABLES)
          await direct.query(
            `create trigger no_space before insert or update or delete on ${table} execute function no_space()`,
          );
      },
      end: () => direct.query('drop function no_space cascade'),
      cause: 'disk is full',
    }));

  it('exits at SIGTERM even while it waits to migrate', async () => {
    await direct.query('begin; lock table knex_migrations');
    try {
      const server = startCommand({ ...portal.env, PORT: String(await freePort()) }, ['serve']);
      const waiting = `select from pg_locks where not granted and relation = 'knex_migrations'::regclass`;
      await until(() => portal.db.row(waiting));
      const { code, stderr } = await server.stop('SIGTERM');
      expect([code, stderr.includes('Stopped without waiting')]).to.deep.equal([0, true]);
    } finally {
      await direct.query('rollback');
    }
  });

  it('shares a write among simultaneous readiness checks, and leaves nothing behind', async () => {
    let writes = 0;
    relay.onSend = (chunk) => (writes += chunk.includes('write_check'));
    expect(new Set(await times(40, ready))).to.deep.equal(new Set([200]));
    relay.mend();
    expect(writes).to.be.within(1, 10);
    expect(await portal.dump()).to.not.include('write check');
  });
});
