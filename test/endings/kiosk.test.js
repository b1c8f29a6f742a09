import { expect } from 'chai';
import * as oidc from 'openid-client';
import { decodeJwt } from 'jose';
import { enrolPasskey, giveFob, levelOf, useStation } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { useSampleApp } from '../support/sample.js';

describe('a kiosk left open', () => {
  const portal = usePortal();
  const station = useStation(portal);
  const sample = useSampleApp(portal);
  let app, member, kiosk, passkey;
  before(async () => {
    app = await portal.addApp({ minLevel: 'plastic' });
    await portal.allow('member', { scope: ['offline_access', 'snacks:buy'] }, app);
    await portal.allow('member', { scope: ['email:send'] });
  });
  beforeEach(async () => {
    const phone = await portal.signedIn();
    [member, kiosk, passkey] = [phone.member, portal.agent(), await enrolPasskey(phone)];
    await station.tap(kiosk, await giveFob(portal, member));
  });

  async function expectShared() {
    expect((await kiosk.cookie('session')).isPersistent()).to.equal(false);
    expect((await app.signIn(kiosk, { scope: 'openid offline_access' })).scope).to.equal('openid');
  }

  it('stays shared for an email sign-in on a page that outlived its session', async () => {
    const page = await kiosk.get('/account');
    portal.advance('21m');
    await portal.signInAt(page, member);
    await expectShared();
  });

  it('stays shared for a passkey on such a page', async () => {
    const page = await kiosk.get('/account');
    portal.advance('21m');
    await page.press('Use a passkey', { credential: await passkey.assertion(kiosk) });
    await expectShared();
  });

  it('ticks the box on the next sign-in page, until someone says otherwise', async () => {
    portal.advance('21m');
    const page = await kiosk.get('/login');
    expect(page.form('Email me a link').values.shared).to.deep.equal(['true']);
    await portal.signInAt(page, member, { shared: [] });
    expect((await kiosk.cookie('session')).isPersistent()).to.equal(true);
    await kiosk.send('/logout');
    expect((await kiosk.get('/login')).form('Email me a link').values.shared).to.equal(undefined);
  });

  const polls = {
    'prompt=none': () => app.visit(kiosk, { prompt: 'none' }),
    'a pushed prompt=none': async () => {
      const { parameters } = await app.request({ prompt: 'none' });
      await kiosk.get(await oidc.buildAuthorizationUrlWithPAR(app.config, parameters));
    },
    "the sign-in page's passkey autofill": () => kiosk.send('/login/passkey/options'),
    'an app in a frame': async () =>
      kiosk.get((await app.request()).url, { headers: { 'sec-fetch-dest': 'iframe' } }),
    'a frame that reloads': () => kiosk.get('/', { headers: { 'sec-fetch-dest': 'iframe' } }),
  };
  for (const [name, poll] of Object.entries(polls)) {
    it(`is not kept signed in by ${name}`, async () => {
      portal.advance('15m');
      await poll();
      portal.advance('6m');
      expect(await levelOf(kiosk)).to.equal(undefined);
    });
  }

  it('is kept signed in by opening an app', async () => {
    portal.advance('15m');
    await app.signIn(kiosk);
    portal.advance('6m');
    expect(await levelOf(kiosk)).to.equal('plastic');
  });

  it("gives a fob only the app's own scopes, which the sample API refuses anyway", async () => {
    const scope = 'openid email email:send snacks:buy';
    const tokens = await app.signIn(kiosk, { scope });
    expect(decodeJwt(tokens.access_token).scope).to.equal('openid email snacks:buy');
    expect((await app.signIn(await portal.signedIn(member), { scope })).scope).to.equal(scope);

    const lenient = await portal.addApp({ minLevel: 'plastic' });
    await portal.allow('member', { scope: ['email:send'] }, lenient);
    const headers = { authorization: `Bearer ${(await lenient.signIn(kiosk, { scope })).access_token}` };
    const answer = await fetch(`${sample.url}/api/send-email`, { method: 'POST', headers });
    expect(await answer.json()).to.deep.equal({ error: 'insufficient_user_authentication' });
  });
});
