import { expect } from 'chai';
import * as oidc from 'openid-client';
import { usePortal } from '../support/portal.js';
import { failure } from '../support/wait.js';

const NO_PKCE = { code_challenge: undefined, code_challenge_method: undefined };

describe('authorization requests', () => {
  const portal = usePortal();
  let app, agent;
  before(async () => (app = await portal.addApp({ name: 'Wiki' })));
  beforeEach(async () => (agent = await portal.signedIn()));

  it('publishes both metadata documents, and only public keys', async () => {
    const get = async (path) => (await fetch(portal.issuer + path)).json();
    expect(await get('/.well-known/oauth-authorization-server')).to.deep.equal(
      await get('/.well-known/openid-configuration'),
    );
    expect(app.endpoints.acr_values_supported).to.deep.equal(['plastic', 'bronze', 'silver', 'gold']);
    expect(JSON.stringify(app.endpoints)).to.not.match(/HS256|password/);
    for (const key of (await get('/jwks')).keys) expect(key).to.not.have.any.keys('d', 'p', 'q');
  });

  it('never redirects to an unregistered URI', async () => {
    for (const extra of [
      { redirect_uri: 'https://evil.test/' },
      { redirect_uri: `${app.redirectUri}/more` },
      { client_id: 'unknown' },
      { redirect_uri: 'https://evil.test/', response_type: 'nonsense' },
    ]) {
      const page = await app.visit(agent, extra);
      expect([page.status, page.arrived]).to.deep.equal([400, undefined]);
      expect(page.text).to.match(/invalid_(redirect_uri|client)/);
    }
    const logout = await agent.get(
      oidc.buildEndSessionUrl(app.config, { post_logout_redirect_uri: 'https://evil.test/' }),
    );
    expect([logout.title, logout.arrived]).to.deep.equal(['Sign out?', undefined]);
    expect(logout.body).not.to.include('evil.test');
  });

  it('requires PKCE of public clients and of those set to, and honours it for all', async () => {
    const plain = await app.visit(agent, { ...NO_PKCE, nonce: undefined });
    const tokens = await oidc.authorizationCodeGrant(app.config, plain.arrived, {
      expectedState: plain.checks.expectedState,
    });
    expect(tokens.claims().sub).to.equal(agent.member.id);

    for (const settings of [{ public: true }, { requirePkce: true }]) {
      expect((await (await portal.addApp(settings)).visit(agent, NO_PKCE)).error).to.equal('invalid_request');
    }
    expect((await app.visit(agent, { code_challenge_method: 'plain' })).error).to.equal('invalid_request');
    const page = await app.visit(agent);
    page.checks.pkceCodeVerifier = oidc.randomPKCECodeVerifier();
    expect((await failure(page.exchange(page))).error).to.equal('invalid_grant');
  });

  it('refuses the password grant and bare token', async () => {
    expect((await failure(oidc.genericGrantRequest(app.config, 'password', {}))).error).to.equal(
      'unsupported_grant_type',
    );
    expect((await app.visit(agent, { response_type: 'token' })).arrived.hash).to.include(
      'unsupported_response_type',
    );
  });

  it('accepts the request as a POST', async () => {
    const { url, exchange } = await app.request();
    expect(
      (await exchange(await agent.post(url.pathname, Object.fromEntries(url.searchParams)))).claims().sub,
    ).to.equal(agent.member.id);
  });

  it('finishes two apps in two tabs', async () => {
    const [browser, other] = [portal.agent(), await portal.addApp()];
    const [first, second] = [await app.visit(browser), await other.visit(browser)];
    const tokens = await first.exchange(await portal.signInAt(first, agent.member));
    expect((await second.exchange(await portal.signInAt(second, agent.member))).claims().aud).to.equal(
      other.id,
    );
    expect((await app.userinfo(tokens)).sub).to.equal(agent.member.id);
  });

  it('offers a way forward after Back, and from a page left overnight', async () => {
    const page = await app.visit(portal.agent());
    await portal.signInAt(page, agent.member);
    expect((await page.agent.get(page.url)).text).to.include('Open Wiki');

    const stale = await app.visit(portal.agent());
    portal.advance('12h');
    expect((await portal.signInAt(stale, agent.member)).text).to.include('Open Wiki');
  });

  it('asks for consent once, again for more, and takes no for an answer', async () => {
    const asking = await portal.addApp({ consent: true });
    expect((await asking.visit(agent, { prompt: 'none' })).error).to.equal('consent_required');
    const page = await asking.visit(agent, { scope: 'openid' });
    expect((await page.exchange(await page.press('Allow'))).scope).to.equal('openid');
    expect((await asking.signIn(agent, { scope: 'openid' })).scope).to.equal('openid');
    const more = await asking.visit(agent);
    expect(more.text).to.include('See your email address');
    expect((await more.press("Don't allow")).arrived.searchParams.get('error')).to.equal('access_denied');
    expect((await app.visit(agent, { prompt: 'consent' })).title).to.equal('Continue to Wiki?');
  });

  it('sends a strict CSP, and forbids framing', async () => {
    const { headers } = await portal.agent().get('/login');
    expect(headers.get('content-security-policy'))
      .to.include("default-src 'none'")
      .and.include("frame-ancestors 'none'")
      .and.not.include('unsafe');
  });
});
