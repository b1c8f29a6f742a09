import { X509Certificate } from 'node:crypto';
import { expect } from 'chai';
import fc from 'fast-check';
import { decodeJwt, decodeProtectedHeader, exportJWK, generateKeyPair } from 'jose';
import * as oidc from 'openid-client';
import { createApp } from '../../src/server/app.ts';
import { clientMetadata } from '../../src/oidc/clients/metadata.ts';
import { kindOf } from '../../src/systems/apps/client-kinds.ts';
import { CLIENT_FIELDS } from '../../src/systems/apps/client-settings.ts';
import { Refusal } from '../../src/base/refusal.ts';
import { apiCaller } from '../support/api.js';
import { newCertificate } from '../support/certificate.js';
import { unique, usePortal } from '../support/portal.js';
import { useSite } from '../support/site.js';
import { failure, times } from '../support/wait.js';

const [keys, otherKeys] = await times(2, () => generateKeyPair('ES256', { extractable: true }));
const jwks = { keys: [await exportJWK(keys.publicKey)] };
const [certificate, otherCertificate] = [newCertificate(), newCertificate()];
const MACHINE = { grants: 'client_credentials', scopes: 'members:read' };
const withCertificate = (app, pem) => {
  app.config[oidc.customFetch] = (url, options) =>
    fetch(url, { ...options, headers: { ...options.headers, 'x-client-cert': pem } });
  return app;
};

/** Records the next request that an app makes, without sending it. */
async function capture(app, call) {
  let send;
  app.config[oidc.customFetch] = (url, { method, headers, body }) => {
    send = () => fetch(url, { method, headers, body });
    throw new Error('captured');
  };
  await failure(call);
  app.config[oidc.customFetch] = fetch;
  return send;
}

const successes = async (send) => (await times(10, send)).filter(({ ok }) => ok).length;

describe('stronger clients', () => {
  const portal = usePortal({ TRUSTED_PROXIES: '127.0.0.1', CLIENT_CERT_HEADER: 'X-Client-Cert' });
  const site = useSite();
  let agent;
  before(async () => void (agent = await portal.signedIn()));

  it('takes a pushed request once, and can require one', async () => {
    const app = await portal.addApp({ requirePar: true });
    await portal.allow('member', { scope: ['offline_access'] }, app);
    const { parameters, exchange } = await app.request({ scope: 'openid offline_access' });
    const url = await oidc.buildAuthorizationUrlWithPAR(app.config, parameters);
    const pages = await times(8, () => agent.get(url));
    const [first, ...more] = pages.filter(({ arrived }) => arrived?.searchParams.has('code'));
    expect([(await exchange(first)).scope, more]).to.deep.equal(['openid offline_access', []]);
    const again = await agent.get(url);
    expect(again.arrived?.href ?? again.text).to.include('invalid_request_uri');
    expect((await app.visit(agent)).error).to.equal('invalid_request');
  });

  it('takes a signed request, refuses a tampered one, and can require one', async () => {
    const app = await portal.addApp({ requireSignedRequests: true, jwks: JSON.stringify(jwks) });
    const { parameters, exchange } = await app.request({ scope: 'openid' });
    const url = await oidc.buildAuthorizationUrlWithJAR(app.config, parameters, keys.privateKey);
    expect((await exchange(await agent.get(`${url}&scope=openid+email`))).scope).to.equal('openid');

    const [header, , signature] = url.searchParams.get('request').split('.');
    const edited = Buffer.from(
      JSON.stringify({ ...decodeJwt(url.searchParams.get('request')), scope: 'openid email' }),
    ).toString('base64url');
    const unsigned = Buffer.from('{"alg":"none"}').toString('base64url');
    for (const request of [`${header}.${edited}.${signature}`, `${unsigned}.${edited}.`]) {
      url.searchParams.set('request', request);
      const page = await agent.get(url);
      expect(page.arrived?.href ?? page.text).to.include('invalid_request_object');
    }
    expect((await app.visit(agent)).error).to.equal('invalid_request');
  });

  it('binds tokens by DPoP, and refuses a replayed proof or another key', async () => {
    const app = await portal.addApp({ requireDpop: true, public: true });
    const [DPoP, thief] = [keys, otherKeys].map((pair) => ({ DPoP: oidc.getDPoPHandle(app.config, pair) }));
    expect((await failure(app.signIn(agent))).error).to.equal('invalid_grant');
    const page = await app.visit(agent);
    const tokens = await page.exchange(page, undefined, DPoP);
    expect([tokens.token_type, Object.keys((await app.introspect(tokens.access_token)).cnf)]).to.deep.equal([
      'dpop',
      ['jkt'],
    ]);

    expect(await successes(await capture(app, () => app.userinfo(tokens, DPoP)))).to.equal(1);
    for (const options of [undefined, thief])
      expect((await failure(app.userinfo(tokens, options))).status).to.equal(401);
    expect((await failure(app.refresh(tokens, undefined, thief))).error).to.equal('invalid_grant');
    expect((await app.refresh(tokens, undefined, DPoP)).token_type).to.equal('dpop');
  });

  it('does not take a bound token as a bearer token at our API', async () => {
    const app = await portal.addApp(MACHINE);
    const { access_token } = await oidc.clientCredentialsGrant(
      app.config,
      { scope: 'members:read' },
      { DPoP: oidc.getDPoPHandle(app.config, keys) },
    );
    expect((await apiCaller(portal, access_token)('GET', '/members')).status).to.equal(401);
  });

  it('authenticates by private_key_jwt, once for each assertion, with keys given or fetched', async () => {
    site.json['/jwks'] = jwks;
    for (const source of [{ jwks: JSON.stringify(jwks.keys[0]) }, { jwksUri: `${site.url}/jwks` }]) {
      const connect = (key) =>
        portal.addApp({ ...MACHINE, authMethod: 'private_key_jwt', ...source }, [], {
          auth: oidc.PrivateKeyJwt(key),
        });
      const app = await connect(keys.privateKey);
      expect(app.secret).to.equal(undefined);
      expect(await successes(await capture(app, () => app.ownToken('members:read')))).to.equal(1);
      expect((await failure((await connect(otherKeys.privateKey)).ownToken('members:read'))).status).to.equal(
        401,
      );
    }
    expect(
      (await failure(portal.addApp({ jwks: JSON.stringify(await exportJWK(keys.privateKey)) }))).message,
    ).to.include('private key');
  });

  it('authenticates and binds by certificate, as nginx, Caddy and RFC 9440 pass it on', async () => {
    const app = await portal.addApp(
      { authMethod: 'self_signed_tls_client_auth', certificate, requireCertificate: true },
      undefined,
      { auth: oidc.TlsClientAuth() },
    );
    const der = new X509Certificate(certificate).raw.toString('base64');
    for (const header of [encodeURIComponent(certificate), der, `:${der}:`]) {
      const tokens = await withCertificate(app, header).signIn(agent);
      expect(decodeJwt(tokens.access_token).cnf).to.have.key('x5t#S256');
      expect((await app.userinfo(tokens)).sub).to.equal(agent.member.id);
      for (const wrong of ['', 'junk', encodeURIComponent(otherCertificate)]) {
        expect((await failure(withCertificate(app, wrong).userinfo(tokens))).status).to.equal(401);
        expect((await failure(app.refresh(tokens))).status).to.equal(401);
      }
    }
  });

  it('signs with ES256 for a client that chooses it', async () => {
    const app = await portal.addApp({ signingAlg: 'es256' }, undefined, {
      metadata: { id_token_signed_response_alg: 'ES256' },
    });
    expect(decodeProtectedHeader((await app.signIn(agent)).id_token).alg).to.equal('ES256');
  });

  it('gives a registered resource its own audience, and no other', async () => {
    const resource = 'https://laser.test/api';
    const [app, other] = [await portal.addApp({ resources: resource }), await portal.addApp()];
    const tokens = await app.signIn(agent, { resource });
    for (const { access_token } of [tokens, await app.refresh(tokens)])
      expect(decodeJwt(access_token).aud).to.equal(resource);
    expect((await app.introspect(tokens.access_token)).aud).to.equal(resource);
    expect((await failure(app.userinfo(tokens))).status).to.equal(401);
    expect((await other.visit(agent, { resource })).error).to.equal('invalid_target');
    expect((await failure(app.refresh(await app.signIn(agent), { resource }))).error).to.equal(
      'invalid_target',
    );

    const machine = await portal.addApp({ ...MACHINE, resources: resource });
    expect(
      (
        await apiCaller(portal, (await machine.ownToken('members:read', { resource })).access_token)(
          'GET',
          '/members',
        )
      ).status,
    ).to.equal(401);
  });

  it('stores no combination of settings that the provider would reject', async () => {
    const provider = createApp(portal).protocol.providerFor(await portal.catalog.current());
    const sometimes = (value) => fc.option(value, { nil: undefined, freq: 2 });
    const chosen = Object.entries(CLIENT_FIELDS)
      .filter(([key, { kind }]) => !['protocol', 'preset'].includes(key) && /switch|choice/.test(kind))
      .filter(([key]) => kindOf({ protocol: 'oidc' }).settings.includes(key))
      .map(([key, { kind, choices }]) => [
        key,
        sometimes(kind === 'switch' ? fc.boolean() : fc.constantFrom(...choices)),
      ]);
    const settings = fc.record({
      ...Object.fromEntries(chosen),
      redirectUris: fc.constantFrom(
        '',
        'https://a.test/cb',
        'http://localhost/cb',
        'http://a.lan/cb',
        'org.example.app:/cb',
      ),
      jwks: sometimes(fc.constant(JSON.stringify(jwks))),
      certificate: sometimes(fc.constant(certificate)),
    });
    let stored = 0;
    const accepted = async (input) => {
      const saved = await Promise.try(() => portal.apps.add(unique('any-'), input)).catch(
        (error) => void expect(error).to.be.instanceOf(Refusal),
      );
      if (saved)
        expect(new provider.Client(clientMetadata(saved.client)).clientId, ++stored).to.equal(
          saved.client.id,
        );
    };
    await fc.assert(fc.asyncProperty(settings, accepted), { numRuns: 400 });
    expect(stored).to.be.above(30);
  });
});

describe('a certificate header', () => {
  const portal = usePortal({ TRUSTED_PROXIES: '10.9.9.9', CLIENT_CERT_HEADER: 'X-Client-Cert' });

  it('counts for nothing from an untrusted address', async () => {
    const app = await portal.addApp(
      { ...MACHINE, authMethod: 'self_signed_tls_client_auth', certificate },
      [],
      { auth: oidc.TlsClientAuth() },
    );
    expect(
      (await failure(withCertificate(app, encodeURIComponent(certificate)).ownToken('members:read'))).status,
    ).to.equal(401);
  });

  it('is still demanded of a client after mutual TLS is turned off', async () => {
    const app = await portal.addApp({ ...MACHINE, requireCertificate: true });
    await portal.server.close();
    await portal.start({ CLIENT_CERT_HEADER: '' });
    expect((await failure(app.ownToken('members:read'))).status).to.equal(401);
    const discovery = await (await fetch(`${portal.issuer}/.well-known/openid-configuration`)).text();
    expect(discovery).not.to.match(/tls_client|registration_endpoint|authorization_details|HS256/);
  });
});
