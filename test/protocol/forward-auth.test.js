import { expect } from 'chai';
import { proxySettings } from '../../src/systems/apps/proxy-settings.ts';
import { apply, findApplicant } from '../community/joiners.js';
import { expectAccessible, shareSession, useChromium } from '../support/chromium.js';
import { enrolTotp, giveFob, goldAgent, useStation } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { command } from '../support/process.js';
import { addProxiedApp } from '../support/proxy.js';
import { failure, times } from '../support/wait.js';

describe('forward-auth', () => {
  const portal = usePortal();
  const station = useStation(portal);
  const newBrowser = useChromium();
  let app, agent;
  beforeEach(async () => ([app, agent] = [await addProxiedApp(portal), await portal.signedIn()]));

  const events = async (event) =>
    portal.db.rows('select member_id from audit_log where event = $1 and client_id = $2', [event, app.id]);

  it('signs a visitor in, returns to the page asked for, and says who they are', async () => {
    const [visitor, member] = [portal.agent(), await portal.addMember({ name: 'Ada Lovelace' })];
    const path = '/files/a%20b?x=1&y=%2F+z&q={a|b}%&code=mine';
    const back = await app.finish(visitor, await portal.signInAt(await app.start(visitor, path), member));
    expect(back).to.include({ status: 302, location: app.origin + path });
    expect(back['set-cookie']).to.match(/^__Host-\S+; Path=\/; HttpOnly; SameSite=Lax; Secure; Max-Age=\d+$/);
    expect((await app.ask(visitor)).remote).to.deep.equal({
      'remote-user': member.id,
      'remote-name': 'Ada Lovelace',
      'remote-email': member.email,
      'remote-groups': '',
      'remote-level': 'silver',
    });
    expect(await events('app.sign-in')).to.deep.equal([{ memberId: member.id }]);
    expect((await visitor.get('/')).body).to.include(`href="${app.origin}/"`);
    expect(await portal.dump()).not.to.include(/=(\w+)/.exec(back['set-cookie'])[1]);
  });

  it('encodes any name or group, and names the member as the app is set to', async () => {
    const name = 'Zoë 李, 100% {env.HOME}';
    const groups = ['a,admin', 'b\r\nRemote-User: root', ' c ', '🔧'];
    await portal.allow('member', { groups: [...groups, 7, {}] }, app);
    agent = await portal.signedIn(await portal.addMember({ name, username: 'zoe' }));
    await app.signIn(agent);
    const { remote } = await app.ask(agent);
    expect(remote['remote-name']).to.equal('Zo%C3%AB %E6%9D%8E, 100%25 %7Benv.HOME%7D');
    expect(remote['remote-groups'].split(',').map(decodeURIComponent)).to.deep.equal(groups);
    for (const remoteUser of ['username', 'email']) {
      await portal.apps.update(app.id, { remoteUser });
      expect((await app.ask(agent)).remote['remote-user']).to.equal(agent.member[remoteUser]);
    }
  });

  it('sends all five headers when roles share nothing', async () => {
    app = await addProxiedApp(portal, { remoteUser: 'username' }, []);
    await portal.allow('member', { scope: ['openid'] }, app);
    await app.signIn(agent);
    const { remote } = await app.ask(agent);
    expect(remote).to.include({ 'remote-name': '', 'remote-email': '', 'remote-groups': '' });
    expect(remote['remote-user']).to.equal(agent.member.fallbackUsername);
  });

  it('redirects only page loads, and gives nginx a 401 with the address', async () => {
    for (const headers of [
      { accept: '*/*' },
      { 'sec-fetch-dest': 'iframe' },
      { 'x-forwarded-method': 'POST' },
    ]) {
      const answer = await app.ask(agent, '/', headers);
      expect(answer.status).to.equal(401);
      expect(answer).not.to.have.any.keys('location', 'set-cookie');
    }
    const answer = await app.ask(agent, '/', { 'x-portal-proxy': 'nginx' });
    expect(answer.status).to.equal(401);
    expect(answer.location).to.include(`${portal.issuer}/forward-auth/${app.id}/start?`);
  });

  it('lets two tabs that start at once both finish, and adds no cookie for a third', async () => {
    const starts = await times(2, () => app.ask(agent, '/tab', { cookie: '' }));
    await app.ask(agent);
    expect((await app.cookies(agent)).split(';')).to.have.length(2);
    const pages = await times(2, (tab) => agent.get(starts[tab].location));
    for (const page of pages) expect((await app.finish(agent, page)).location).to.equal(`${app.origin}/tab`);
  });

  it('finishes from a sign-in page that was left open for hours', async () => {
    const visitor = portal.agent();
    const page = await app.start(visitor);
    portal.advance('5h');
    await app.finish(visitor, await portal.signInAt(page, await portal.addMember()));
    expect(await app.admits(visitor)).to.equal(true);
  });

  it('turns away a member with no role there, and records it', async () => {
    app = await addProxiedApp(portal, {}, ['admin']);
    expect(await app.start(agent)).to.include({ status: 403, title: "You don't have access to this app" });
    expect(await events('app.refused')).to.have.length(1);
  });

  it('gives an applicant nothing', async () => {
    const { email, page } = await apply(portal, await portal.joinLinks.add());
    expect(await findApplicant(portal, email)).to.include({ email });
    expect((await app.start(page.agent)).url.pathname).to.equal('/login');
  });

  it('asks for a step-up, and again once gold has faded', async () => {
    await portal.apps.update(app.id, { minLevel: 'gold' });
    expect((await app.start(agent)).url.searchParams.get('level')).to.equal('gold');
    await enrolTotp(portal, agent);
    await app.signIn(agent);
    expect((await app.ask(agent)).remote['remote-level']).to.equal('gold');
    portal.advance('21m');
    expect((await app.start(agent)).url.searchParams.get('level')).to.equal('gold');
  });

  it('gives a copied cookie nothing from a later step-up', async () => {
    await app.signIn(agent);
    await enrolTotp(portal, agent);
    expect((await app.ask(agent)).remote['remote-level']).to.equal('silver');
  });

  it('keeps a session alive while the app is used', async () => {
    await app.signIn(agent);
    portal.advance('20d');
    expect(await app.admits(agent)).to.equal(true);
    portal.advance('20d');
    expect((await agent.get('/')).title).to.equal('Your apps');
  });

  it('lets a kiosk go idle behind a page that polls', async () => {
    await portal.apps.update(app.id, { minLevel: 'plastic' });
    const kiosk = portal.agent();
    await station.tap(kiosk, await giveFob(portal, agent.member));
    expect((await app.signIn(kiosk))['set-cookie']).not.to.include('Max-Age');
    const statuses = [];
    for (const accept of ['text/html', '*/*', '*/*']) {
      portal.advance('15m');
      statuses.push((await app.ask(kiosk, '/', { accept })).status);
    }
    expect(statuses).to.deep.equal([200, 200, 401]);
  });

  it('limits sign-ins for each member', async () => {
    const { location } = await app.ask(agent);
    await agent.get(location);
    await portal.db.run(`update rate_limits set hits = 300 where rule = 'forward-auth'`);
    expect((await agent.get(location)).status).to.equal(429);
  });

  it('prints settings for three proxies at the terminal', async () => {
    const args = 'client add cam --protocol forward-auth --home-url https://cam.test --role member';
    const { stdout } = await command(portal.env, ...args.split(' '));
    for (const proxy of ['Caddy', 'nginx', 'Traefik']) expect(stdout).to.include(`For ${proxy}:`);
    expect(stdout.match(/\/forward-auth\/cam\b/g)).to.have.length(3);
  });

  it("shows the same settings on the app's admin page", async () => {
    const [admin, page] = [await goldAgent(portal), await newBrowser()];
    await shareSession(page, admin);
    await page.goto(`${portal.issuer}/admin/clients/${app.id}`);
    await page.getByText('Settings for Caddy').click();
    await page.getByText('Settings for nginx').click();
    expect(await page.locator('pre:visible').allTextContents()).to.deep.equal(
      proxySettings(await portal.clients.get(app.id), portal.issuer)
        .slice(0, 2)
        .map(({ paste }) => paste),
    );
    await expectAccessible(page, 'admin-forward-auth');
  });

  describe('the callback', () => {
    it('works for exactly one of 20 uses', async () => {
      const page = await app.start(agent);
      const answers = await times(20, () => app.finish(agent, page));
      expect(answers.map(({ status }) => status).sort()).to.deep.equal([302, ...Array(19).fill(403)]);
    });

    it('is refused in another browser, which uses it up', async () => {
      const [page, other] = [await app.start(agent), portal.agent()];
      await app.ask(other);
      const refused = await app.finish(other, page);
      expect(refused.status).to.equal(403);
      expect(refused.text).to.include(`<a href="${app.origin}/">`);
      expect((await app.finish(agent, page)).status).to.equal(403);
    });

    it('is refused when forged, late, or after signing out', async () => {
      const [late, overtaken] = [await app.start(agent), await app.start(agent)];
      for (const query of ['', '?code=', `?code=${'0'.repeat(64)}`, '?code=%00%ff'])
        expect((await app.ask(agent, `/.portal/callback${query}`)).status).to.equal(403);
      portal.advance('2m');
      expect((await app.finish(agent, late)).status).to.equal(403);
      portal.time.ahead = 0;
      await agent.send('/logout');
      expect((await app.finish(agent, overtaken)).status).to.equal(403);
    });

    it('never leads off the origin, or to a reserved page', async () => {
      const start = new URL((await app.ask(agent)).location);
      const paths = [
        '//evil.test',
        '/\\evil.test',
        '@evil.test',
        '.evil.test',
        'https://evil.test',
        '/\r\nA: b',
      ];
      for (const to of [...paths, '/a/../.portal/sign-out']) {
        start.searchParams.set('to', to);
        const { origin, pathname } = new URL((await app.finish(agent, await agent.get(start))).location);
        expect(origin, to).to.equal(app.origin);
        expect(pathname).not.to.include('.portal');
      }
    });

    it('leads home when the address was too long to keep', async () => {
      expect((await app.signIn(agent, `/?${'a=b&'.repeat(1000)}`)).location).to.equal(`${app.origin}/`);
    });
  });

  it('answers only for forward-auth apps', async () => {
    for (const id of ['nothing', (await portal.addApp({ homeUrl: 'https://oidc.test' })).id])
      for (const path of ['', '/start'])
        expect((await agent.get(`/forward-auth/${id}${path}`)).status).to.equal(404);
  });

  it('gives each app a host name of its own', async () => {
    const other = await addProxiedApp(portal);
    for (const homeUrl of [`${app.origin}:8443/`, `${app.origin}/other/`, 'https://a;b{.test/']) {
      expect((await failure(addProxiedApp(portal, { homeUrl }))).field).to.equal('homeUrl');
      expect((await failure(portal.apps.update(other.id, { homeUrl }))).field).to.equal('homeUrl');
    }
  });
});

describe('forward-auth beside a public portal', () => {
  const portal = usePortal({ ISSUER: 'https://id.test', MAIL_FROM: 'portal@id.test' });

  it("keeps apps off the portal's host name, and its HSTS off theirs", async () => {
    const refused = await failure(addProxiedApp(portal, { homeUrl: 'https://id.test:8443/' }));
    expect(refused.field).to.equal('homeUrl');
    const answer = await (await addProxiedApp(portal)).ask();
    expect(answer.status).to.equal(302);
    expect(answer).not.to.have.property('strict-transport-security');
  });
});
