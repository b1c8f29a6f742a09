import { expect } from 'chai';
import { usePortal } from '../support/portal.js';
import { addProxiedApp } from '../support/proxy.js';

describe('forward-auth, with a good cookie', () => {
  const portal = usePortal();
  let app, agent;
  beforeEach(async () => {
    [app, agent] = [await addProxiedApp(portal), await portal.signedIn()];
    await app.signIn(agent);
    expect(await app.admits(agent)).to.equal(true);
  });

  it('refuses a wrong host or address, and tells admins', async () => {
    const { host } = new URL(app.origin);
    for (const headers of [
      ...['evil.test', `${host}:8443`, `evil.test@${host}`, `${host}, evil.test`, '[', ''].map((wrong) => ({
        'x-forwarded-host': wrong,
        'x-portal-origin': app.origin,
      })),
      { 'x-forwarded-host': new URL(portal.issuer).host, 'x-portal-origin': 'https://evil.test' },
      { 'x-forwarded-proto': 'http' },
      ...['', '*', 'https://evil.test/', '/.portal/other'].map((uri) => ({ 'x-forwarded-uri': uri })),
    ]) {
      const answer = await app.ask(agent, '/', headers);
      expect(answer.status, JSON.stringify(headers)).to.equal(403);
      expect(answer).not.to.have.any.keys('location', 'set-cookie');
    }
    expect((await portal.refusedRequests.of(app.id))[0].kind).to.equal('host');
  });

  it("refuses another site's posts and WebSockets", async () => {
    const statuses = [];
    for (const headers of [
      { origin: 'https://sibling.test' },
      { origin: 'null', 'sec-fetch-site': 'same-site' },
      { origin: 'null', 'sec-fetch-site': 'same-origin' },
      { origin: app.origin },
    ])
      statuses.push((await app.ask(agent, '/', headers)).status);
    expect(statuses).to.deep.equal([403, 403, 200, 200]);
  });

  it('finds its cookie and code worthless at another app, and at the token endpoint', async () => {
    const other = await addProxiedApp(portal);
    const cookie = (await app.cookies(agent)).replaceAll(app.id, other.id);
    expect((await other.ask(agent, '/', { cookie })).status).to.equal(302);
    const { arrived } = await agent.get((await app.ask(undefined, '/', { cookie })).location);
    const code = arrived.searchParams.get('code');
    const exchange = { grant_type: 'authorization_code', client_id: app.id, code };
    expect((await agent.post('/token', exchange)).status).to.be.within(400, 401);
    expect((await other.ask(agent, `/.portal/callback?code=${code}`, { cookie })).status).to.equal(403);
  });

  it('ends the cookie at sign-out, and the session once the member confirms', async () => {
    const copy = await agent.copy();
    await app.ask(agent, '/.portal/sign-out', { 'sec-fetch-dest': 'image' });
    expect(await app.admits(copy)).to.equal(true);
    const page = await agent.get((await app.ask(agent, '/.portal/sign-out')).location);
    expect(await app.admits(copy)).to.equal(false);
    expect((await page.press('Sign out')).title).to.equal('You are signed out');
  });

  const inTurn = (change, values) => values.map((value) => () => change(value));
  const ENDINGS = {
    'the session ends': [() => agent.send('/logout'), () => {}],
    'the member is disabled': inTurn(
      (off) => portal.membership.setDisabled(agent.member.id, off),
      [true, false],
    ),
    'the role loses the app': inTurn((roles) => portal.apps.letInOnly(app.id, roles), [[], ['member']]),
    'the level is raised': inTurn((minLevel) => portal.apps.update(app.id, { minLevel }), ['gold', 'bronze']),
    'the app moves': inTurn(
      (path) => portal.apps.update(app.id, { homeUrl: app.origin + path }),
      ['/elsewhere', '/'],
    ),
    'the app is deleted': [
      () => portal.clients.remove(app.id),
      () => addProxiedApp(portal, {}, ['member'], app.id),
    ],
  };
  for (const [ending, [end, undo]] of Object.entries(ENDINGS)) {
    it(`says no once ${ending}, and after that is undone`, async () => {
      await end();
      expect(await app.admits(agent)).to.equal(false);
      await undo();
      expect(await app.admits(agent)).to.equal(false);
    });
  }

  it('says no once the session has gone idle', async () => {
    await portal.db.run(`update sessions set last_active = now() - interval '31 days'`);
    expect(await app.admits(agent)).to.equal(false);
  });

  it('says no to a grant that was saved while the app moved', async () => {
    const sql = `update clients set settings = settings || jsonb_build_object('homeUrl', $2::text) where id = $1`;
    await portal.db.run(sql, [app.id, `${app.origin}/moved`]);
    expect(await app.admits(agent)).to.equal(false);
  });
});
