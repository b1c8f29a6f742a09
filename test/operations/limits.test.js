import { expect } from 'chai';
import * as oidc from 'openid-client';
import { RULES } from '../../src/systems/records/rate-limits.ts';
import { App } from '../support/app.js';
import { goldAgent, levelOf } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { failure, times } from '../support/wait.js';

describe('rate limits', () => {
  const portal = usePortal({ TRUSTED_PROXIES: '127.0.0.1' });
  const from = (ip) => portal.agent({ 'x-forwarded-for': ip });
  const ask = (agent, email) => agent.send('/login', { email });
  const fill = (rule, subject) =>
    portal.db.run(
      'insert into rate_limits values ($1, $2, $3, $4) on conflict (rule, subject) do update set hits = $3',
      [rule, subject, RULES[rule].limit, portal.clock.in(600_000)],
    );

  it('limits an address, known or not and however it is typed, and says when to try again', async () => {
    for (const email of [(await portal.addMember()).email, 'nobody@example.org']) {
      const pages = await times(8, (index) =>
        ask(from(`203.0.113.${index}`), index % 2 ? ` ${email.toUpperCase()}` : email),
      );
      const refused = pages.filter(({ status }) => status === 429);
      expect(refused).to.have.length(3);
      expect(refused[0].alert).to.include('Try again in 15 minutes');
      expect(Number(refused[0].headers.get('retry-after'))).to.be.within(800, 900);
      portal.advance('16m');
      expect((await ask(portal.agent(), email)).status).to.equal(200);
    }
  });

  it('limits an address for the day too', async () => {
    const statuses = [];
    for (let round = 0; round < 6; round++) {
      statuses.push(
        ...(await times(5, async () => (await ask(portal.agent(), 'pestered@example.org')).status)),
      );
      portal.advance('16m');
    }
    expect(statuses.filter((status) => status === 200)).to.have.length(25);
  });

  it('limits a network, IPv6 by /64, taking only the address that the proxy added', async () => {
    await fill('mail-from-ip', '2001:db8:1:2::/64');
    expect((await ask(from('2001:db8:1:2:ffff::9'), 'a@example.org')).status).to.equal(429);
    expect((await ask(from('198.51.100.1, 2001:db8:1:2::1'), 'a@example.org')).status).to.equal(429);
    expect((await ask(from('2001:db8:1:3::1'), 'a@example.org')).status).to.equal(200);
  });

  it('lets a building full of members in from one address, and gives each count back', async () => {
    expect(await times(40, async () => levelOf(await portal.signedIn()))).to.deep.equal(
      Array(40).fill('silver'),
    );
    expect(await portal.db.row(`select hits from rate_limits where rule = 'mail-from-ip'`)).to.deep.equal({
      hits: 0,
    });
  });

  it("leaves a pestered member's passkey, session and step-up working, and an admin can clear it", async () => {
    const [agent, admin] = [await goldAgent(portal, []), await goldAgent(portal)];
    const { email } = agent.member;
    await fill('mail-to-address', email);
    expect((await ask(portal.agent(), email)).status).to.equal(429);
    expect([
      await levelOf(agent),
      (await agent.passkey.signIn(portal.agent())).title,
      (await ask(agent, email)).status,
    ]).to.deep.equal(['gold', 'Your apps', 200]);
    await (await admin.get('/admin/system')).press(`Clear: ${email}`);
    expect((await ask(portal.agent(), email)).status).to.equal(200);
  });

  it('limits wrong client secrets, and never the right one', async () => {
    const app = await portal.addApp({ grants: 'client_credentials', scopes: 'a' });
    const guesser = await App.connect(portal.issuer, app.id, 'wrong');
    const statuses = await times(13, async () => (await failure(guesser.ownToken('a'))).status);
    expect(statuses.sort()).to.deep.equal([...Array(10).fill(401), 429, 429, 429]);
    expect((await app.ownToken('a')).scope).to.equal('a');
  });

  it('limits device codes, the right one included', async () => {
    const { user_code } = await oidc.initiateDeviceAuthorization(
      (await portal.addApp({ grants: 'device_code' })).config,
      {},
    );
    const page = await portal.agent().get('/device');
    const guesses = await times(33, () => page.press('Continue', { code: 'BBBB-BBBB' }));
    expect(guesses.filter(({ status }) => status === 429)).to.have.length(3);
    expect((await page.press('Continue', { code: user_code })).status).to.equal(429);
  });

  it('limits sign-ins that are only started, and not members who are signed in', async () => {
    const [app, agent] = [await portal.addApp(), await portal.signedIn()];
    await fill('app-requests', '127.0.0.1');
    expect((await app.visit(portal.agent())).status).to.equal(429);
    expect((await app.signIn(agent)).claims().sub).to.equal(agent.member.id);
  });
});

describe('rate limits with no trusted proxy', () => {
  const portal = usePortal();

  it('ignore X-Forwarded-For, as does the audit log', async () => {
    await portal.agent({ 'x-forwarded-for': '203.0.113.9' }).send('/login', { email: 'a@example.org' });
    expect(await portal.dump())
      .to.include('127.0.0.1')
      .and.not.include('203.0.113.9');
  });
});
