// Better Auth as a benchmark peer, on its fastest settings that keep its guarantees.
// Fork it with PORT and DATABASE_URL. SEEDED=1 restarts on a database that an earlier run filled.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { oauthProvider } from '@better-auth/oauth-provider';
import { betterAuth } from 'better-auth';
import { toNodeHandler } from 'better-auth/node';
import { jwt } from 'better-auth/plugins/jwt';
import pg from 'pg';

const { PORT, DATABASE_URL, SEEDED } = process.env;
const seeded = SEEDED === '1';
const origin = `http://127.0.0.1:${PORT}`;
const issuer = `${origin}/api/auth`;
const resource = 'https://api.test';
const redirectUri = 'https://app.test/callback';
const machineScope = 'email:send';
const userScopes = ['openid', 'profile', 'email', 'offline_access'];
// Fixed, so that a restart can name them in the client cache without a query.
const clientIds = ['bench-confidential', 'bench-public'];
const unusedClientIds = [...clientIds];

// The plugin otherwise reads the key table for every signature. Keys do not rotate here.
let keys = [];
async function getJwks(ctx) {
  if (keys.length === 0) keys = await ctx.context.adapter.findMany({ model: 'jwks' });
  return keys;
}

const options = {
  baseURL: origin,
  secret: 'benchmark-only-4f9c1e7a2b8d6035c7e1a94b',
  database: new pg.Pool({ connectionString: DATABASE_URL, max: 10 }),
  // Only seeding signs users up.
  emailAndPassword: { enabled: true },
  // A revoked session must fail on the next request.
  session: { cookieCache: { enabled: false } },
  telemetry: { enabled: false },
  rateLimit: { enabled: false },
  logger: { disabled: true },
  experimental: { instrumentation: { enabled: false } },
  // The schema comes from the library's own migration, so checking it would only slow the start.
  advanced: { database: { joins: true, validateSchema: false } },
  plugins: [
    jwt({
      jwks: { keyPairConfig: { alg: 'RS256', modulusLength: 2048 }, disablePrivateKeyEncryption: true },
      adapter: { getJwks },
      // Spares a signature on session reads, as its documentation advises for OAuth providers.
      disableSettingJwtHeader: true,
    }),
    oauthProvider({
      loginPage: '/login',
      consentPage: '/consent',
      scopes: [...userScopes, machineScope],
      resources: [resource],
      cachedResources: new Set([resource]),
      cachedTrustedClients: new Set(clientIds),
      generateClientId: () => unusedClientIds.shift(),
      // Granting client_credentials scopes is refused without this hook. Only seeding creates clients.
      clientPrivileges: () => unusedClientIds.length > 0 && !seeded,
    }),
  ],
};

async function signUp(auth, n) {
  const { headers } = await auth.api.signUpEmail({
    body: { name: `User ${n}`, email: `user${n}@app.test`, password: 'benchmark-password' },
    returnHeaders: true,
  });
  return headers
    .getSetCookie()
    .map((cookie) => cookie.split(';')[0])
    .join('; ');
}

async function seed(auth) {
  const cookies = [];
  for (let n = 0; n < 16; n++) cookies.push(await signUp(auth, n));
  const createClient = (body) =>
    auth.api.adminCreateOAuthClient({
      headers: new Headers({ cookie: cookies[0] }),
      body: {
        redirect_uris: [redirectUri],
        scope: userScopes.join(' '),
        resources: [resource],
        skip_consent: true,
        ...body,
      },
    });
  const confidential = await createClient({
    token_endpoint_auth_method: 'client_secret_basic',
    grant_types: ['authorization_code', 'refresh_token', 'client_credentials'],
    client_credentials_scopes: [machineScope],
  });
  const publicClient = await createClient({
    token_endpoint_auth_method: 'none',
    grant_types: ['authorization_code', 'refresh_token'],
  });
  // The key is made on first use, and concurrent first requests would each make one.
  await auth.api.getJwks();
  return {
    issuer,
    discovery: `${issuer}/.well-known/openid-configuration`,
    resource,
    confidential: { id: confidential.client_id, secret: confidential.client_secret },
    public: { id: publicClient.client_id },
    redirectUri,
    machineScope,
    cookies,
  };
}

if (!seeded) {
  // Imported here to keep it out of a restart's time and memory.
  const { getMigrations } = await import('better-auth/db/migration');
  await (await getMigrations(options)).runMigrations();
}
const auth = betterAuth(options);
// Initialisation is asynchronous, and the ready message must not come before it ends.
await auth.$context;
const message = seeded ? {} : await seed(auth);

process.on('SIGTERM', () => process.exit(0));
await once(createServer(toNodeHandler(auth)).listen(Number(PORT), '127.0.0.1'), 'listening');
process.send(message);
