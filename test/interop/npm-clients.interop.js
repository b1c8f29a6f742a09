// Clients that we did not write, from npm.
import { once } from 'node:events';
import { expect } from 'chai';
import express from 'express';
import openidConnect from 'express-openid-connect';
import { heading, press, signInByEmail, useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';

/** An Express app with no routes yet, on another site than the portal. */
function useExpress() {
  const site = { app: express() };
  let server;
  before(async () => {
    server = site.app.listen(0, '127.0.0.1');
    await once(server, 'listening');
    site.url = `http://127.0.0.1:${server.address().port}`;
  });
  after(() => server.close().closeAllConnections());
  return site;
}

describe('oidc-client-ts in a single-page app', () => {
  const LIBRARY = 'node_modules/oidc-client-ts/dist/browser/oidc-client-ts.min.js';
  const portal = usePortal();
  const newBrowser = useChromium();
  const site = useExpress();

  before(async () => {
    const [callback, signedOut] = [`${site.url}/callback`, `${site.url}/signed-out`];
    await portal.apps.add('spa', { public: true, redirectUris: callback, logoutUris: signedOut }, ['member']);
    const settings = {
      authority: portal.issuer,
      client_id: 'spa',
      redirect_uri: callback,
      post_logout_redirect_uri: signedOut,
      scope: 'openid profile email',
      loadUserInfo: true,
      revokeTokensOnSignout: true,
    };
    site.app.get('/library.js', (_, res) => res.sendFile(LIBRARY, { root: import.meta.dirname }));
    site.app.use((_, res) =>
      res.send(`<!doctype html><script src="/library.js"></script>
        <script>window.users = new oidc.UserManager(${JSON.stringify(settings)})</script>`),
    );
  });

  it('signs in, renews, and signs out with its tokens revoked', async () => {
    const [page, member] = [await newBrowser(), await portal.addMember()];
    // These calls never settle when they work, since the page is left. A failure is a script error.
    const leaveBy = (method) => page.evaluate((name) => void window.users[name](), method);
    await page.goto(site.url);
    await leaveBy('signinRedirect');
    await signInByEmail(page, member.email, portal.mailbox);
    await page.waitForURL(`${site.url}/callback?**`);
    const user = await page.evaluate(() => window.users.signinCallback());
    expect(user.profile).to.include({ sub: member.id, email: member.email });

    const renewed = await page.evaluate(() => window.users.signinSilent());
    expect(renewed.profile).to.include({ sub: member.id });
    expect(renewed.access_token).not.to.equal(user.access_token);
    expect(renewed.refresh_token).to.be.a('string').and.not.equal(user.refresh_token);

    await leaveBy('signoutRedirect');
    await heading(page, 'Sign out?');
    // The session is still alive here, so only the revocation can have ended this token.
    const refresh = await fetch(`${portal.issuer}/token`, {
      method: 'POST',
      body: new URLSearchParams({
        client_id: 'spa',
        grant_type: 'refresh_token',
        refresh_token: renewed.refresh_token,
      }),
    });
    expect(await refresh.json()).to.include({ error: 'invalid_grant' });
    await press(page, 'Sign out');
    await page.waitForURL(`${site.url}/signed-out**`);
    expect(await page.evaluate(() => window.users.getUser())).to.equal(null);
    await leaveBy('signinRedirect');
    await heading(page, 'Sign in');
  });
});

describe('express-openid-connect', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  const site = useExpress();

  before(async () => {
    const registration = { redirectUris: `${site.url}/callback`, logoutUris: site.url };
    const { secret } = await portal.apps.add('express', registration, ['member']);
    site.app.use(
      openidConnect.auth({
        issuerBaseURL: portal.issuer,
        baseURL: site.url,
        clientID: 'express',
        clientSecret: secret,
        secret,
        idpLogout: true,
        authorizationParams: { response_type: 'code' },
      }),
    );
    site.app.get('/', async ({ oidc }, res) => {
      const first = oidc.accessToken.access_token;
      const renewed = (await oidc.accessToken.refresh()).access_token;
      res.json({ user: oidc.user, userinfo: await oidc.fetchUserInfo(), first, renewed });
    });
  });

  it('signs in, refreshes, reads userinfo and signs out', async () => {
    const [page, member] = [await newBrowser(), await portal.addMember()];
    await page.goto(site.url);
    await signInByEmail(page, member.email, portal.mailbox);
    const { user, userinfo, first, renewed } = JSON.parse(await page.textContent('pre'));
    expect(user).to.include({ sub: member.id });
    expect(userinfo).to.include({ sub: member.id, email: member.email });
    expect(renewed).to.be.a('string').and.not.equal(first);

    await page.goto(`${site.url}/logout`);
    await press(page, 'Sign out');
    // Back at the app, which wants a sign-in and no longer gets one for nothing.
    await heading(page, 'Sign in');
    expect(page.url()).to.include('app=express');
  });
});
