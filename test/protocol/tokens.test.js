import { expect } from 'chai';
import {
  createRemoteJWKSet,
  decodeJwt,
  decodeProtectedHeader,
  generateKeyPair,
  jwtVerify,
  SignJWT,
} from 'jose';
import * as oidc from 'openid-client';
import { onlyWinner } from '../guards/race.js';
import { ALL_WORK, App, NONE_WORK } from '../support/app.js';
import { usePortal } from '../support/portal.js';
import { failure, times } from '../support/wait.js';

describe('tokens', () => {
  const portal = usePortal();
  let app, publicApp, machine, agent;
  before(async () => {
    app = await portal.addApp({ idTokenTtl: '5m', logoutUris: 'https://app.test/bye' });
    publicApp = await portal.addApp({ public: true });
    machine = await portal.addApp({ redirectUris: '', scopes: 'door:open email:send' }, []);
    await portal.allow('member', { scope: ['offline_access'] }, app);
  });
  beforeEach(async () => (agent = await portal.signedIn()));

  it('issues an RS256 ID token and an RFC 9068 access token', async () => {
    const tokens = await app.signIn(agent);
    const id = tokens.claims();
    expect(decodeProtectedHeader(tokens.id_token).alg).to.equal('RS256');
    expect(id).to.include.keys('iss', 'sub', 'aud', 'exp', 'iat', 'auth_time', 'nonce', 'acr', 'amr');
    expect(id.exp - id.iat).to.equal(300);

    const keys = createRemoteJWKSet(new URL(app.endpoints.jwks_uri));
    const { payload } = await jwtVerify(tokens.access_token, keys, {
      typ: 'at+jwt',
      issuer: portal.issuer,
      audience: 'hackspace',
    });
    expect(payload).to.include({
      sub: agent.member.id,
      client_id: app.id,
      scope: 'openid profile email',
      acr: 'silver',
      auth_time: id.auth_time,
    });
    expect(payload.exp - payload.iat).to.be.closeTo(3600, 1);
    expect(await machine.introspect(tokens.access_token)).to.include({
      active: true,
      aud: 'hackspace',
      jti: payload.jti,
      sub: id.sub,
    });
  });

  it('revokes by access token or refresh token, for their own client only', async () => {
    for (const kind of ['access_token', 'refresh_token']) {
      const [tokens, untouched] = [await app.signIn(agent), await app.signIn(agent)];
      expect((await failure(machine.revoke(tokens[kind]))).error).to.equal('invalid_request');
      await publicApp.revoke(tokens[kind]);
      expect(await app.working(tokens)).to.deep.equal(ALL_WORK);
      await app.revoke(tokens[kind]);
      expect([await app.working(tokens), await app.working(untouched)]).to.deep.equal([NONE_WORK, ALL_WORK]);
    }
  });

  it("keeps others' tokens from public clients, and refresh tokens from everyone else", async () => {
    const tokens = await app.signIn(agent);
    expect((await publicApp.introspect(tokens.access_token)).active).to.equal(false);
    expect((await machine.introspect(tokens.refresh_token)).active).to.equal(false);
    expect((await failure(publicApp.refresh(tokens))).error).to.equal('invalid_grant');
  });

  it('refuses forged, unsigned, expired and ID tokens as access tokens', async () => {
    const tokens = await app.signIn(agent);
    const forged = await new SignJWT(decodeJwt(tokens.access_token))
      .setProtectedHeader(decodeProtectedHeader(tokens.access_token))
      .sign((await generateKeyPair('RS256')).privateKey);
    const unsigned = `${Buffer.from('{"alg":"none","typ":"at+jwt"}').toString('base64url')}.${tokens.access_token.split('.')[1]}.`;
    const refused = async (token) => {
      expect((await failure(app.userinfo({ access_token: token }))).status).to.equal(401);
      expect(await app.introspect(token)).to.deep.equal({ active: false });
    };
    for (const token of [forged, unsigned, tokens.id_token]) await refused(token);
    expect(
      (await fetch(`${app.endpoints.userinfo_endpoint}?access_token=${tokens.access_token}`)).ok,
    ).to.equal(false);
    portal.advance('61m');
    await refused(tokens.access_token);
  });

  it('gives a client its own token, with its own scopes only', async () => {
    const tokens = await machine.ownToken('door:open members:write openid');
    expect(decodeJwt(tokens.access_token))
      .to.include({ sub: machine.id, aud: 'hackspace', scope: 'door:open' })
      .and.not.have.property('acr');
    expect(await app.introspect(tokens.access_token)).to.include({ active: true, sub: machine.id });
    expect((await failure(machine.userinfo(tokens))).status).to.equal(401);
    await machine.revoke(tokens.access_token);
    expect((await app.introspect(tokens.access_token)).active).to.equal(false);
    expect((await failure(app.ownToken('door:open'))).error).to.equal('unauthorized_client');
  });

  it('accepts the secret by Basic or POST, and not its stored hash', async () => {
    const posting = (secret) =>
      App.connect(portal.issuer, machine.id, secret, { auth: oidc.ClientSecretPost(secret) });
    expect(machine.secret).to.match(/^[a-z0-9]{64}$/);
    expect((await (await posting(machine.secret)).ownToken('door:open')).scope).to.equal('door:open');
    const { secretHash } = await portal.clients.get(machine.id);
    expect((await failure((await posting(secretHash)).ownToken('door:open'))).error).to.equal(
      'invalid_client',
    );
  });

  it('stops cookie, refresh token and userinfo at logout, and keeps offline access', async () => {
    const [tokens, offline] = [
      await app.signIn(agent),
      await app.signIn(agent, { scope: 'openid offline_access' }),
    ];
    const copied = await agent.copy();
    const url = oidc.buildEndSessionUrl(app.config, {
      id_token_hint: tokens.id_token,
      post_logout_redirect_uri: 'https://app.test/bye',
      state: 's',
    });
    const page = await agent.get(url);
    expect((await page.press('Sign out', { xsrf: 'wrong' })).status).to.equal(400);
    expect(await app.working(tokens)).to.deep.equal(ALL_WORK);
    expect((await page.press('Sign out')).arrived.href).to.equal('https://app.test/bye?state=s');
    expect((await copied.get('/')).title).to.equal('Sign in');
    expect([await app.working(tokens), await app.working(offline)]).to.deep.equal([NONE_WORK, ALL_WORK]);
    expect((await (await agent.get(url)).press('Continue')).arrived.pathname).to.equal('/bye');
  });

  it("signs out from the portal's own page too", async () => {
    const tokens = await app.signIn(agent);
    expect((await (await agent.get('/')).press('Sign out')).title).to.equal('You are signed out');
    expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
  });

  it('ends a refresh token with its idle session, and a new sign-in needs no prompt when only the grant has expired', async () => {
    const brief = await portal.addApp({ refreshTokenTtl: '1h' });
    const [expiring, lasting] = [await brief.signIn(agent), await app.signIn(agent)];
    portal.advance('3h');
    expect((await failure(brief.refresh(expiring))).error).to.equal('invalid_grant');
    expect((await brief.visit(agent, { prompt: 'none' })).arrived.searchParams.has('code')).to.equal(true);
    portal.advance('30d');
    expect((await failure(app.refresh(lasting))).error).to.equal('invalid_grant');
  });

  it('lets exactly one of 6 simultaneous uses of a code through', async () => {
    const page = await app.visit(agent);
    await onlyWinner(portal, 6, () => page.exchange(page));
  });

  it('revokes what a code yielded when it is used again', async () => {
    const page = await app.visit(agent);
    const tokens = await page.exchange(page);
    expect((await failure(page.exchange(page))).error).to.equal('invalid_grant');
    expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
  });

  it("rotates a public client's refresh token, and reuse revokes the family", async () => {
    const first = await publicApp.signIn(agent);
    const second = await publicApp.refresh(first);
    expect(second.refresh_token).to.not.equal(first.refresh_token);
    expect((await failure(publicApp.refresh(first))).error).to.equal('invalid_grant');
    expect(await publicApp.working(second)).to.deep.equal(NONE_WORK);

    const raced = await publicApp.signIn(agent);
    await onlyWinner(portal, 6, () => publicApp.refresh(raced));
  });

  it('lets a confidential client refresh twice at once', async () => {
    const tokens = await app.signIn(agent);
    for (const refreshed of await times(2, () => app.refresh(tokens)))
      expect(await app.working(refreshed)).to.deep.equal(ALL_WORK);
  });

  it('keeps no usable secret in the database or the log', async () => {
    const [tokens, withCode, waiting] = [await app.signIn(agent), await app.visit(agent), portal.agent()];
    await (await app.visit(waiting)).press('Email me a link', { email: agent.member.email });
    const { link } = await portal.mailbox.take(agent.member.email);
    await waiting.get(link);
    await portal.outbox.mail(
      { to: 'a@example.org', subject: 'queued-secret', paragraphs: [] },
      { expires: new Date(0) },
    );
    const cookies = [
      ...(await agent.jar.store.getAllCookies()),
      ...(await waiting.jar.store.getAllCookies()),
    ];
    const secrets = [
      ...cookies.map(({ value }) => value.split(':').at(-1)).filter(Boolean),
      ...(await portal.catalog.current()).keys.map(({ privateJwk }) => privateJwk.d),
      link.split('-').at(-1),
      withCode.arrived.searchParams.get('code'),
      tokens.refresh_token,
      tokens.access_token.split('.')[2],
      app.secret,
      portal.env.SECRET_KEY,
      'queued-secret',
    ];
    const everything = (await portal.dump()) + portal.logs.join('');
    expect(everything).to.include(agent.member.email);
    expect(secrets.filter((secret) => everything.includes(secret))).to.deep.equal([]);
  });
});
