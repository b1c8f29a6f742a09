import { expect } from 'chai';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { usePortal } from '../support/portal.js';
import { command } from '../support/process.js';

describe('monitoring', () => {
  const portal = usePortal(async () => ({ METRICS_PORT: String(await freePort()) }));
  const doctor = async (settings) => {
    const { code, stdout } = await command({ ...portal.env, ...settings }, 'doctor', '--json');
    return {
      code,
      ...Object.fromEntries(
        JSON.parse(stdout).checks.map(({ check, status, detail }) => [check, `${status}: ${detail}`]),
      ),
    };
  };

  it('serves metrics on their own port only, by route rather than by address', async () => {
    await portal.signedIn();
    const metrics = await (await fetch(`http://127.0.0.1:${portal.env.METRICS_PORT}/metrics`)).text();
    expect(metrics)
      .to.include('portal_request_seconds_count{route="/link/:reference",status="303"} 1')
      .and.include('portal_database_up 1');
    expect((await fetch(`${portal.issuer}/metrics`)).status).to.equal(404);
  });

  it('logs each request as JSON, with the id that its answer carries', async () => {
    const response = await fetch(`${portal.issuer}/healthz`);
    expect(JSON.parse(portal.logs.at(-1))).to.include({
      requestId: response.headers.get('x-request-id'),
      route: '/healthz',
      status: 200,
    });
  });

  it('tells the doctor whether forwarded addresses are trusted', async () => {
    const response = await fetch(`${portal.issuer}/healthz/proxy`, {
      headers: { 'x-forwarded-for': '203.0.113.1' },
    });
    expect(await response.json()).to.include({ forwarded: 'untrusted', ip: '127.0.0.1' });
  });

  it('has a doctor that passes a healthy portal', async () => {
    await portal.addMember({}, ['admin']);
    const { code, settings, ...rest } = await doctor();
    expect([code, settings.slice(0, 4)]).to.deep.equal([0, 'warn']);
    expect(Object.entries(rest).map(([check, said]) => `${check} ${said.slice(0, 2)}`)).to.deep.equal([
      'database ok',
      'clock ok',
      'mail ok',
      'proxy ok',
    ]);
  });

  it('has a doctor that names each fault', async () => {
    const closed = await freePort();
    const found = await doctor({
      SECRET_KEY: 'x'.repeat(32),
      SMTP_URL: `smtp://127.0.0.1:${closed}`,
      PORT: String(closed),
    });
    expect(found.code).to.equal(1);
    expect([found.database, found.mail, found.proxy].map((said) => said.slice(0, 14))).to.deep.equal([
      'fail: SECRET_K',
      'fail: SMTP_URL',
      'warn: No porta',
    ]);
    expect((await doctor({ SESSION_TTL: 'long' })).settings).to.include('fail: SESSION_TTL');
  });
});
