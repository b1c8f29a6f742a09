import { expect } from 'chai';
import { TABLES } from '../../adapters/migrate.ts';
import { ALL_WORK } from '../support/app.js';
import { usePortal } from '../support/portal.js';
import { useSite } from '../support/site.js';
import { times, until } from '../support/wait.js';

describe('cleanup', () => {
  const portal = usePortal({ TRUSTED_PROXIES: '127.0.0.1', AUDIT_RETENTION: '1d', LOG_LEVEL: 'warn' });
  const site = useSite();
  const counts = () =>
    portal.db.row(`select ${TABLES.map((table) => `(select count(*) from ${table}) as ${table}`)}`);
  async function cleanUp() {
    // The portal's own timer may hold the lock for a moment, so go round until nothing changes.
    for (let before; JSON.stringify(before) !== JSON.stringify((before = await counts()));)
      while (await portal.cleanup.run());
  }

  it('brings the tables back to their size after 10,000 abandoned sign-ins', async function () {
    this.timeout(300_000);
    const app = await portal.addApp();
    const { url } = await app.request();
    await portal.db.run('delete from audit_log');
    const before = await counts();

    const csrf = 'a'.repeat(64);
    await times(10, async (worker) => {
      for (let index = worker; index < 10_000; index += 10) {
        const headers = {
          'x-forwarded-for': `10.0.${index >> 8}.${index & 255}`,
          cookie: `portal_csrf=${csrf}`,
        };
        const body = new URLSearchParams({ csrf, email: `visitor${index}@example.org` });
        const response = await (index % 2
          ? fetch(url, { headers, redirect: 'manual' })
          : fetch(`${portal.issuer}/login`, { method: 'POST', headers, body, redirect: 'manual' }));
        expect([response.status, typeof (await response.text())]).to.deep.equal([303, 'string']);
      }
    });
    expect(await counts()).to.include({ flows: 5000, oidcArtifacts: 5000 });

    portal.advance('25h');
    await cleanUp();
    expect(await counts()).to.deep.equal(before);
    for (const table of ['flows', 'oidc_artifacts', 'rate_limits', 'audit_log']) {
      await until(async () => {
        await portal.db.unprepared(`vacuum ${table}`);
        return (await portal.db.row('select pg_relation_size($1) as bytes', [table])).bytes < 100_000;
      }, `${table} to shrink`);
    }
  });

  it('leaves what is live, and removes sessions, grants and tokens once they are not', async () => {
    const [app, agent] = [await portal.addApp(), await portal.signedIn()];
    const tokens = await app.signIn(agent);
    portal.advance('30m');
    await cleanUp();
    expect(await app.working(tokens)).to.deep.equal(ALL_WORK);
    portal.advance('31d');
    await cleanUp();
    expect(await counts()).to.include({ sessions: 0, sessionApps: 0, grants: 0, oidcArtifacts: 0, flows: 0 });
  });

  it('tells apps when a shared session idles out, and when a leave date passes', async () => {
    const app = await portal.addApp({ backchannelLogoutUri: site.url });
    await app.signIn(await portal.signedIn(undefined, { shared: 'true' }));
    await app.signIn(await portal.signedIn(await portal.addMember({ leaveDate: portal.clock.today() })));
    portal.advance('25h');
    await cleanUp();
    await until(() => site.posts.length === 2, 'two logouts');
    expect((await counts()).sessions).to.equal(0);
  });

  it('stands back while another node is at it', async () => {
    await portal.flows.start('test', {});
    portal.advance('1h');
    const other = await portal.db.knex.transaction();
    await other.raw(`select pg_advisory_xact_lock(hashtext('cleanup'))`);
    await portal.cleanup.run();
    expect((await counts()).flows).to.equal(1);
    await other.rollback();
  });
});
