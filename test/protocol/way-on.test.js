import { expect } from 'chai';
import { expectAccessible, heading, press, signInByEmail, useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';

describe('a way on from a request that we refuse', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  const BYE = 'https://app.test/bye';
  let app, other, agent, hint;
  before(async () => {
    [app, other] = [await portal.addApp({ logoutUris: BYE }), await portal.addApp({ logoutUris: BYE })];
  });
  beforeEach(async () => {
    agent = await portal.signedIn();
    hint = (await app.signIn(agent)).id_token;
  });

  const good = () => ({ client_id: app.id, post_logout_redirect_uri: BYE });
  const query = (changes) => `/session/end?${new URLSearchParams({ ...good(), ...changes })}`;
  const FAULTS = {
    'an unregistered return URI': () => agent.get(query({ post_logout_redirect_uri: `${BYE}?_csrf=abc` })),
    'a hint that is no token': () => agent.get(query({ id_token_hint: 'undefined' })),
    'a hint signed by someone else': () =>
      agent.get(query({ id_token_hint: `${hint.slice(0, -8)}AAAAAAAA` })),
    'a hint with no audience': () => agent.get(query({ id_token_hint: 'e30.e30.e30', client_id: '' })),
    "another client's hint": () => agent.get(query({ id_token_hint: hint, client_id: other.id })),
    'an unknown client': () => agent.get(query({ client_id: 'unknown' })),
    'a repeated parameter': () => agent.get(`${query()}&client_id=${other.id}`),
    'a bad POST': () => agent.post('/session/end', { ...good(), client_id: 'unknown' }),
    'a POST that is too large': () => agent.post('/session/end', { ...good(), state: 'x'.repeat(9000) }),
    'a POST that is no form': () => agent.post('/session/end', good(), { multipart: true }),
    'a form that a second tab has replaced': async () => {
      const first = await agent.get(query());
      await agent.get(query());
      return first.press('Sign out');
    },
    'a form left for hours': async () => {
      const page = await agent.get(query());
      portal.advance('2h');
      return page.press('Sign out');
    },
    'a network that is past its limit': async () => {
      await agent.get(query());
      await portal.db.run(`update rate_limits set hits = 9999 where rule = 'app-requests'`);
      return agent.get(query());
    },
  };
  for (const [fault, send] of Object.entries(FAULTS)) {
    it(`signs out, with no redirect, after ${fault}`, async () => {
      const [copied, page] = [await agent.copy(), await send()];
      expect([page.title, (await copied.get('/logout')).title]).to.eql(['Sign out?', 'Sign out?']);
      const end = await page.press('Sign out');
      expect([end.title, end.arrived]).to.eql(['You are signed out', undefined]);
      expect((await copied.get('/')).title).to.equal('Sign in');
    });
  }

  it('returns to the app when the hint is only old', async () => {
    const brief = await portal.addApp({ logoutUris: BYE, idTokenTtl: '1m' });
    const { id_token } = await brief.signIn(agent);
    portal.advance('2h');
    const page = await agent.post('/session/end', { id_token_hint: id_token, post_logout_redirect_uri: BYE });
    expect((await page.press('Sign out')).arrived.href).to.equal(BYE);
  });

  it('tells someone who is signed out so, whatever the request', async () => {
    const page = await portal.agent().get(query({ client_id: 'unknown' }));
    expect([page.status, page.title]).to.eql([200, 'You are signed out']);
  });

  it('names cookies when the browser keeps none, and only then', async () => {
    const blocked = await app.visit(portal.agent({ cookie: '' }));
    expect(blocked.text).to.include('Allow cookies').and.not.include('finished already');
    expect((await portal.agent().get('/auth/gone')).title).to.equal('Signing in needs cookies');
    expect((await agent.get(blocked.url)).text).to.include('finished already');
  });

  it('does both in a browser', async () => {
    const page = await newBrowser();
    await page.goto(`${portal.issuer}/interaction/gone?app=${app.id}`);
    await heading(page, 'Signing in needs cookies');
    await expectAccessible(page, 'no-cookies');
    await page.goto(`${portal.issuer}/login`);
    await signInByEmail(page, agent.member.email, portal.mailbox);
    await page.goto(portal.issuer + query({ client_id: 'unknown' }));
    await page.getByText('you will not be sent back').waitFor();
    await expectAccessible(page, 'logout-refused');
    await press(page, 'Sign out');
    await heading(page, 'You are signed out');
  });
});
