import { expect } from 'chai';
import { decodeJwt } from 'jose';
import * as oidc from 'openid-client';
import { usePortal } from '../support/portal.js';

describe('what real apps send and expect', () => {
  const portal = usePortal();
  const basic = (id, secret = '') => ({ authorization: `Basic ${btoa(`${id}:${secret}`)}` });
  async function post(path, form, headers) {
    const response = await fetch(portal.issuer + path, {
      method: 'POST',
      body: new URLSearchParams(form),
      headers,
    });
    return {
      status: response.status,
      type: response.headers.get('content-type'),
      ...(await response.json()),
    };
  }
  const refreshing = ({ refresh_token }) => ({ grant_type: 'refresh_token', refresh_token });
  let agent;
  before(async () => (agent = await portal.signedIn(await portal.addMember({ username: 'ada' }))));

  it('refreshes the granted part of a repeated scope, and never more', async () => {
    const app = await portal.addApp();
    const tokens = await app.signIn(agent, { scope: 'openid profile groups offline_access' });
    const again = await app.refresh(tokens, { scope: 'openid groups email offline_access' });
    expect([again.scope, decodeJwt(again.access_token).scope]).to.eql(['openid', 'openid']);
    expect(again.claims()).not.to.have.any.keys('email', 'name');
    expect((await app.refresh(tokens)).scope).to.equal('openid profile');
    const none = await post('/token', { ...refreshing(tokens), scope: 'email' }, basic(app.id, app.secret));
    expect(none).to.include({ status: 400, error: 'invalid_scope' });
  });

  it('answers a revocation in JSON', async () => {
    const app = await portal.addApp();
    const tokens = await app.signIn(agent);
    for (const token of [tokens.refresh_token, 'unknown']) {
      const answer = await post('/token/revocation', { token }, basic(app.id, app.secret));
      expect(answer).to.eql({ status: 200, type: 'application/json; charset=utf-8' });
    }
    expect((await app.introspect(tokens.access_token)).active).to.equal(false);
  });

  it('takes Basic with no secret from a public client only', async () => {
    const [open, closed] = [await portal.addApp({ public: true }), await portal.addApp()];
    expect(await post('/token', refreshing(await open.signIn(agent)), basic(open.id))).to.include({
      status: 200,
    });
    const refused = await post('/token', refreshing(await closed.signIn(agent)), basic(closed.id));
    expect(refused).to.include({ status: 401, error: 'invalid_client' });
    const mixed = { ...refreshing(await open.signIn(agent)), client_id: open.id };
    expect(await post('/token', mixed, basic(closed.id))).to.include({ status: 400 });
  });

  it('takes a secret that is sent both ways, if it is the same and right', async () => {
    const app = await portal.addApp();
    const form = refreshing(await app.signIn(agent));
    const status = async (inHeader, client_secret) =>
      (await post('/token', { ...form, client_secret }, basic(app.id, inHeader))).status;
    expect(await status(app.secret, app.secret)).to.equal(200);
    expect(await status('wrong', 'wrong')).to.equal(401);
    expect(await status('wrong', app.secret)).to.equal(400);
    expect(await status(app.secret, 'wrong')).to.equal(400);
  });

  it('names the member at introspection, as far as the scopes allow', async () => {
    const app = await portal.addApp();
    const about = async (scope) => app.introspect((await app.signIn(agent, { scope })).access_token);
    const { email, id } = agent.member;
    expect(await about('openid profile email')).to.include({ username: 'ada', email });
    expect(await about('openid email')).to.include({ username: email, email });
    expect(await about('openid'))
      .to.include({ username: id })
      .and.not.have.property('email');
    const { refresh_token } = await app.signIn(agent);
    expect(await (await portal.addApp()).introspect(refresh_token)).to.eql({ active: false });
  });

  it('says what a client was granted, even nothing', async () => {
    const app = await portal.addApp({ grants: ['client_credentials'], scopes: 'door:open' });
    expect((await app.ownToken('door:open other')).scope).to.equal('door:open');
    expect((await app.ownToken('other')).scope).to.equal('');
  });

  it('names the issuer by WebFinger, alike for members and strangers', async () => {
    const rel = 'http://openid.net/specs/connect/1.0/issuer';
    const ask = (query) => fetch(`${portal.issuer}/.well-known/webfinger?${new URLSearchParams(query)}`);
    for (const resource of [`acct:${agent.member.email}`, 'acct:nobody@example.com']) {
      const response = await ask({ resource, rel });
      expect(response.headers.get('content-type')).to.include('application/jrd+json');
      expect(response.headers.get('access-control-allow-origin')).to.equal('*');
      expect(await response.json()).to.eql({ subject: resource, links: [{ rel, href: portal.issuer }] });
    }
    expect((await (await ask({ resource: 'acct:a@example.com', rel: 'self' })).json()).links).to.eql([]);
    expect((await ask({ rel })).status).to.equal(400);
  });

  it('gives a claim that is asked for by name when no page is shown', async () => {
    const app = await portal.addApp({ responseTypes: ['id_token token'] });
    const { arrived } = await app.visit(agent, {
      response_type: 'id_token token',
      scope: 'openid door:open offline_access',
      claims: JSON.stringify({ userinfo: { name: null } }),
    });
    const tokens = Object.fromEntries(new URLSearchParams(arrived.hash.slice(1)));
    expect([tokens.scope, decodeJwt(tokens.id_token).name]).to.eql(['openid profile', 'Test Member']);
    expect(await app.userinfo(tokens))
      .to.include({ name: 'Test Member' })
      .and.not.have.property('email');
  });

  it('needs no scope, with authorization details or without', async () => {
    const app = await portal.addApp({ detailTypes: '{"charge": "Charge £{amount}"}' });
    const [details, bare] = [[{ type: 'charge', amount: '4' }], { scope: undefined, nonce: undefined }];
    const exchange = (page, checks) =>
      oidc.authorizationCodeGrant(app.config, page.arrived, { ...checks, expectedNonce: undefined });
    const asking = await app.visit(agent, { ...bare, authorization_details: JSON.stringify(details) });
    expect(await exchange(await asking.press('Allow'), asking.checks)).to.deep.include({
      scope: 'openid',
      authorization_details: details,
    });
    const plain = await app.visit(agent, bare);
    expect((await exchange(plain, plain.checks)).scope).to.equal('openid');
  });
});
