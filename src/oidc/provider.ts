import Provider, { type Configuration } from 'oidc-provider';
import { HOUR, MINUTE, SECOND } from '../systems/clock.ts';
import type { Systems } from '../systems/index.ts';
import { LEVELS } from '../systems/levels.ts';
import { SIGNING_ALGS, type SigningKey } from '../systems/signing-keys.ts';
import { accessTokenClaims, mayIntrospect, mayRevoke, resourceIndicators } from './access-tokens.ts';
import { createAdapter } from './adapter.ts';
import { authorizationPolicy, newGrant, restoreOfflineAccess } from './authorization.ts';
import { CLAIMS, findAccount, passClaimSetClaims } from './claims.ts';
import { allowsOrigin, compareHashedSecrets } from './clients.ts';
import { logoutPages, renderError } from './pages.ts';
import { clientOf, stateOf } from './request-state.ts';
import { ROUTES } from './routes.ts';
import { SESSION_COOKIE, standInForSessions } from './session.ts';

export interface ProviderInputs {
  /** The first of each algorithm signs. */
  keys: SigningKey[];
  cookieKeys: string[];
}

const seconds = (duration: number): number => Math.max(1, Math.floor(duration / SECOND));

function lifetimes({ config, clock }: Systems): Configuration['ttl'] {
  return {
    AccessToken: seconds(config.accessTokenTtl),
    ClientCredentials: seconds(config.accessTokenTtl),
    AuthorizationCode: seconds(MINUTE),
    IdToken: (ctx) => seconds(clientOf(ctx).idTokenTtl),
    RefreshToken: (ctx) =>
      seconds(stateOf(ctx).grant!.created.getTime() + clientOf(ctx).refreshTokenTtl - clock.now()),
    Interaction: seconds(HOUR),
    Session: seconds(HOUR),
  };
}

export function createProvider(systems: Systems, { keys, cookieKeys }: ProviderInputs): Provider {
  const provider = new Provider(systems.config.issuer, {
    adapter: createAdapter(systems),
    jwks: { keys: keys.map((key) => key.privateJwk) },
    cookies: { keys: cookieKeys, names: { session: SESSION_COOKIE } },
    routes: ROUTES,
    ttl: lifetimes(systems),
    acrValues: [...LEVELS],
    claims: CLAIMS,
    responseTypes: ['code'],
    clientAuthMethods: ['client_secret_basic', 'client_secret_post', 'none'],
    enabledJWA: { idTokenSigningAlgValues: [...SIGNING_ALGS] },
    conformIdTokenClaims: false,
    findAccount,
    renderError,
    clientBasedCORS: allowsOrigin,
    pkce: { required: (ctx) => clientOf(ctx).public || clientOf(ctx).requirePkce },
    extraParams: { scope: restoreOfflineAccess },
    interactions: {
      policy: authorizationPolicy(systems),
      url: (_ctx, { uid, params }) => `/interaction/${uid}?app=${String(params.client_id)}`,
    },
    loadExistingGrant: newGrant,
    extraTokenClaims: accessTokenClaims,
    issueRefreshToken: (_ctx, client) => client.grantTypeAllowed('refresh_token'),
    rotateRefreshToken: (ctx) => clientOf(ctx).public,
    // Our grants end with their session, and take their tokens along.
    expiresWithSession: () => false,
    revokeGrantPolicy: () => true,
    features: {
      devInteractions: { enabled: false },
      dPoP: { enabled: false },
      pushedAuthorizationRequests: { enabled: false },
      clientCredentials: { enabled: true },
      introspection: { enabled: true, allowedPolicy: mayIntrospect },
      revocation: { enabled: true, allowedPolicy: mayRevoke },
      resourceIndicators: resourceIndicators(systems),
      rpInitiatedLogout: logoutPages,
    },
  });
  standInForSessions(provider, systems);
  passClaimSetClaims(provider);
  compareHashedSecrets(provider);
  provider.on('server_error', (ctx, error) => (stateOf(ctx).serverError = error));
  return provider;
}
