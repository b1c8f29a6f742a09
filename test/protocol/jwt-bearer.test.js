import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { decodeJwt, exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import * as oidc from 'openid-client';
import { apiCaller } from '../support/api.js';
import { unique, usePortal } from '../support/portal.js';
import { command } from '../support/process.js';
import { useSite } from '../support/site.js';
import { failure, times } from '../support/wait.js';

const GRANT = 'urn:ietf:params:oauth:grant-type:jwt-bearer';
const [keys, otherKeys] = await times(2, () => generateKeyPair('ES256', { extractable: true }));
const [jwk, otherJwk] = await Promise.all([keys, otherKeys].map(({ publicKey }) => exportJWK(publicKey)));
const seconds = (fromNow) => Math.floor(Date.now() / 1000) + fromNow;

describe('the JWT bearer grant', () => {
  const portal = usePortal({ DYNAMIC_REGISTRATION: 'true' });
  const site = useSite();
  const addMachine = (settings) =>
    portal.addApp(
      {
        redirectUris: '',
        grants: 'jwt-bearer',
        scopes: 'members:read',
        jwks: JSON.stringify(jwk),
        ...settings,
      },
      [],
    );
  let machine;
  beforeEach(async () => void (machine = await addMachine()));

  const claimsOf = ({ id }) => ({
    iss: id,
    sub: id,
    aud: portal.issuer,
    exp: seconds(60),
    jti: randomUUID(),
  });
  const sign = (claims, { by = machine, key = keys.privateKey, header } = {}) =>
    new SignJWT({ ...claimsOf(by), ...claims }).setProtectedHeader({ alg: 'ES256', ...header }).sign(key);
  async function post(form, url = machine.endpoints.token_endpoint) {
    const response = await fetch(url, { method: 'POST', body: new URLSearchParams(form) });
    return { status: response.status, ...(await response.json()) };
  }
  const exchange = async (assertion, more) =>
    post({ grant_type: GRANT, assertion: await assertion, scope: 'members:read', ...more });
  const apiStatus = async ({ access_token }) =>
    (await apiCaller(portal, access_token)('GET', '/members')).status;

  it('gives openid-client what client credentials would, with no secret', async () => {
    expect([machine.secret, machine.endpoints.grant_types_supported.includes(GRANT)]).to.deep.equal([
      undefined,
      true,
    ]);
    const tokens = await oidc.genericGrantRequest(machine.config, GRANT, {
      assertion: await sign(),
      scope: 'members:read members:write openid offline_access',
    });
    expect(Object.keys(tokens)).to.have.members(['access_token', 'expires_in', 'scope', 'token_type']);
    expect(decodeJwt(tokens.access_token)).to.include({ sub: machine.id, scope: 'members:read' });
    expect(await apiStatus(tokens)).to.equal(200);
    expect(
      (await failure(oidc.fetchUserInfo(machine.config, tokens.access_token, machine.id))).status,
    ).to.equal(401);
  });

  it('is set up at the terminal, and needs no client_id', async () => {
    const id = unique('machine-');
    const flags = ['--grant', 'jwt-bearer', '--scope', 'members:read', '--jwks', JSON.stringify(jwk)];
    await command(portal.env, 'client', 'add', id, ...flags);
    const assertion = await sign(
      { aud: [machine.endpoints.token_endpoint], iat: seconds(0), exp: seconds(3600) },
      { by: { id }, header: { typ: 'JWT' } },
    );
    expect(await exchange(`${assertion}\n`)).to.include({ status: 200, scope: 'members:read' });
  });

  it('takes an assertion from exactly one of 20 senders', async () => {
    const assertion = await sign();
    const answers = await times(20, () => exchange(assertion));
    expect(answers.map(({ error }) => error ?? 'granted').sort()).to.deep.equal([
      'granted',
      ...Array(19).fill('invalid_grant'),
    ]);
  });

  const BAD = {
    expired: () => sign({ exp: seconds(-30) }),
    'without an end': () => sign({ exp: undefined }),
    'long-lived': () => sign({ exp: seconds(3700) }),
    'long-lived and nearly over': () => sign({ iat: seconds(-7200) }),
    'long-lived, with a start in the future': () => sign({ iat: seconds(7200), exp: seconds(7260) }),
    'issued in the future': () => sign({ iat: seconds(50) }),
    'not valid yet': () => sign({ nbf: seconds(50) }),
    'for another server': () => sign({ aud: 'https://elsewhere.test' }),
    'for no server': () => sign({ aud: undefined }),
    'about a member': async () => sign({ sub: (await portal.addMember()).id }),
    'about nobody': () => sign({ sub: undefined }),
    'from an unknown client': () => sign({}, { by: { id: 'nobody' } }),
    'without an id': () => sign({ jti: undefined }),
    'with an id that is not text': () => sign({ jti: {} }),
    'signed by another key': () => sign({}, { key: otherKeys.privateKey }),
    'signed with a secret': () =>
      sign({}, { key: Buffer.from(JSON.stringify(jwk)), header: { alg: 'HS256' } }),
    unsigned: () => new UnsecuredJWT(claimsOf(machine)).encode(),
    'a request object': () => sign({}, { header: { typ: 'oauth-authz-req+jwt' } }),
    'one of our own tokens': async () => (await exchange(sign())).access_token,
    'not a JWT': () => 'a.b.c',
  };
  for (const [fault, make] of Object.entries(BAD)) {
    it(`refuses an assertion that is ${fault}`, async () => {
      for (const more of [{}, { client_id: machine.id }])
        expect(await exchange(make(), more)).to.include({ status: 400, error: 'invalid_grant' });
    });
  }

  it("refuses one client's assertion for another that has the same key", async () => {
    const { id } = await addMachine();
    for (const claims of [{}, { sub: id }])
      expect((await exchange(sign(claims), { client_id: id })).error).to.equal('invalid_grant');
  });

  it('says what is wrong with an assertion', async () => {
    expect((await exchange(sign({ aud: 'elsewhere' }))).error_description).to.include("'aud'");
    for (const more of [{}, { client_id: machine.id }])
      expect((await post({ grant_type: GRANT, ...more })).error).to.equal('invalid_request');
  });

  it('is only for a client that has been given it', async () => {
    const by = await addMachine({ grants: 'client_credentials' });
    expect((await exchange(sign({}, { by }))).error).to.equal('unauthorized_client');
    expect((await failure(addMachine({ jwks: '' }))).field).to.equal('jwks');
    expect((await failure(addMachine({ public: true }))).field).to.equal('grants');
    const registered = await fetch(machine.endpoints.registration_endpoint, {
      method: 'POST',
      headers: {
        'content-type': 'application/json',
        authorization: `Bearer ${await portal.registration.issueToken()}`,
      },
      body: JSON.stringify({
        grant_types: [GRANT],
        response_types: [],
        redirect_uris: [],
        jwks: { keys: [jwk] },
      }),
    });
    expect((await registered.json()).error_description).to.include('Only an admin');
  });

  it('stands in for a secret nowhere else, and a wrong secret is still wrong', async () => {
    const by = await addMachine({ grants: 'jwt-bearer client_credentials' });
    const { access_token: token } = await exchange(sign({}, { by }));
    const form = { grant_type: GRANT, assertion: await sign({}, { by }), client_id: by.id, token };
    expect((await post(form, by.endpoints.introspection_endpoint)).error).to.equal('invalid_client');
    expect((await post({ ...form, grant_type: 'client_credentials' })).error).to.equal('invalid_client');
    expect((await post([...Object.entries(form), ['grant_type', 'client_credentials']])).error).to.equal(
      'invalid_client',
    );
    expect((await post({ ...form, client_secret: 'wrong' })).error).to.equal('invalid_client');
    expect((await post({ ...form, client_secret: by.secret })).status).to.equal(200);
  });

  it('does not take a JWT that has served as a client assertion', async () => {
    const assertion = await sign();
    const proof = {
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: assertion,
    };
    expect((await post({ ...proof, token: 'x' }, machine.endpoints.introspection_endpoint)).status).to.equal(
      200,
    );
    expect((await exchange(assertion)).error).to.equal('invalid_grant');
  });

  it('tries each key, given or fetched, and refuses when they cannot be fetched', async () => {
    site.json['/jwks'] = { keys: [otherJwk, jwk] };
    for (const [source, status] of [
      [{ jwks: JSON.stringify(site.json['/jwks']) }, 200],
      [{ jwks: '', jwksUri: `${site.url}/jwks` }, 200],
      [{ jwks: '', jwksUri: `${site.url}/missing` }, 400],
    ])
      expect((await exchange(sign({}, { by: await addMachine(source) }))).status).to.equal(status);
  });

  it('keeps a demand for DPoP', async () => {
    const by = await addMachine({ requireDpop: true });
    expect((await exchange(sign({}, { by }))).error).to.equal('invalid_grant');
    const options = { DPoP: oidc.getDPoPHandle(by.config, otherKeys) };
    const tokens = await oidc.genericGrantRequest(
      by.config,
      GRANT,
      { assertion: await sign({}, { by }) },
      options,
    );
    expect(tokens.token_type).to.equal('dpop');
  });

  it('ends its tokens for good when the key or the grant is taken away', async () => {
    const usual = { grants: 'jwt-bearer', jwks: JSON.stringify(jwk) };
    for (const change of [{ jwks: JSON.stringify(otherJwk) }, { grants: 'client_credentials' }]) {
      const tokens = await exchange(sign());
      expect(await apiStatus(tokens)).to.equal(200);
      await portal.apps.update(machine.id, change);
      expect((await exchange(sign())).status).to.equal(400);
      await portal.apps.update(machine.id, usual);
      expect(await apiStatus(tokens)).to.equal(401);
    }
  });
});
