// oidc-provider alone, in memory, with no members, roles or audit: the limit of the portal's design.
import { createPrivateKey, createPublicKey } from 'node:crypto';
import { once } from 'node:events';
import { jwtVerify } from 'jose/jwt/verify';
import Provider from 'oidc-provider';

const { PORT, PRIVATE_KEY } = process.env;
const issuer = `http://127.0.0.1:${PORT}`;
const [resource, redirectUri, machineScope] = ['https://api.test', 'https://app.test/callback', 'email:send'];
const scope = `openid profile email offline_access ${machineScope}`;
const publicKey = createPublicKey(PRIVATE_KEY);
const store = new Map();

const adapter = (model) => ({
  upsert: async (id, payload) => void store.set(model + id, payload),
  consume: async (id) => void store.delete(model + id),
  destroy: async (id) => void store.delete(model + id),
  async find(id) {
    if (model !== 'AccessToken') return store.get(model + id);
    // The library stores no JWTs, so at userinfo the token is read from its signature.
    const { payload } = await jwtVerify(id, publicKey, { issuer, typ: 'at+jwt' });
    return {
      exp: payload.exp,
      accountId: payload.sub,
      clientId: payload.client_id,
      grantId: payload.grant_id,
      scope: payload.scope,
    };
  },
});

const client = { redirect_uris: [redirectUri], grant_types: ['authorization_code', 'refresh_token'] };
const provider = new Provider(issuer, {
  adapter,
  jwks: { keys: [createPrivateKey(PRIVATE_KEY).export({ format: 'jwk' })] },
  clients: [
    {
      ...client,
      client_id: 'confidential',
      client_secret: 'secret',
      grant_types: [...client.grant_types, 'client_credentials'],
    },
    { ...client, client_id: 'public', token_endpoint_auth_method: 'none' },
  ],
  claims: { openid: ['sub'], profile: ['name'], email: ['email'] },
  conformIdTokenClaims: false,
  findAccount: (_, sub) => ({
    accountId: sub,
    claims: () => ({ sub, name: sub, email: `${sub}@example.org` }),
  }),
  extraTokenClaims: (_, token) => ({ grant_id: token.grantId }),
  issueRefreshToken: (_, { clientId }) => clientId === 'public',
  rotateRefreshToken: true,
  expiresWithSession: () => false,
  ttl: Object.fromEntries(
    'AccessToken ClientCredentials IdToken RefreshToken Grant Session'.split(' ').map((name) => [name, 3600]),
  ),
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    resourceIndicators: {
      useGrantedResource: () => true,
      getResourceServerInfo: () => ({ scope, accessTokenFormat: 'jwt' }),
    },
  },
});

async function signIn(accountId) {
  const session = new provider.Session();
  session.loginAccount({ accountId });
  for (const clientId of ['confidential', 'public']) {
    const grant = new provider.Grant({ accountId, clientId });
    grant.addOIDCScope(scope);
    grant.addResourceScope(resource, scope);
    session.grantIdFor(clientId, await grant.save());
  }
  return `_session=${await session.save(3600)}`;
}

const cookies = await Promise.all(Array.from({ length: 16 }, (_, index) => signIn(`member${index}`)));
await once(provider.listen(Number(PORT), '127.0.0.1'), 'listening');
process.send({
  issuer,
  discovery: `${issuer}/.well-known/openid-configuration`,
  resource,
  confidential: { id: 'confidential', secret: 'secret' },
  public: { id: 'public' },
  redirectUri,
  machineScope,
  cookies,
});
