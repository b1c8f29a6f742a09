import type Provider from 'oidc-provider';
import type { Configuration, ResponseType } from 'oidc-provider';
import { HOUR, MINUTE, SECOND } from '../base/clock.ts';
import { LEVELS } from '../base/levels.ts';
import type { Catalog } from '../systems/apps/catalog.ts';
import { RESPONSE_TYPES } from '../systems/apps/client-settings.ts';
import { SIGNING_ALGS, type SigningKey } from '../systems/apps/signing-keys.ts';
import type { Systems } from '../systems/index.ts';
import { createAdapter } from './adapter.ts';
import { authorizationPolicy, newGrant } from './authorization/decide.ts';
import { deviceFlow } from './authorization/device.ts';
import { richRequests } from './authorization/rich-requests.ts';
import { completeScope } from './authorization/scopes.ts';
import { allowImplicitOnLoopback, allowsOrigin, compareHashedSecrets } from './clients/metadata.ts';
import { fetchForApps } from './clients/outgoing.ts';
import {
  CLIENT_ALGS,
  detectReplaysAtomically,
  limitAssertionLifetime,
  mutualTls,
  requestObjects,
} from './clients/proofs.ts';
import { registrationFeature } from './clients/registration.ts';
import { logoutPages, renderError } from './pages.ts';
import { clientOf, stateOf } from './request-state.ts';
import { ROUTES } from './routes.ts';
import { formStateCookie, standInForSessions } from './session.ts';
import { accessTokenClaims, mayIntrospect, mayRevoke, resourceIndicators } from './tokens/access-tokens.ts';
import { CLAIMS, findAccount, passClaimSetClaims } from './tokens/claims.ts';
import { ProviderWithJwtBearer } from './tokens/jwt-bearer.ts';

export interface ProviderInputs {
  /** The first of each algorithm signs. */
  keys: SigningKey[];
  detailTypes: string[];
  cookieKeys: string[];
  /** The latest, for work outside a request. */
  catalog: () => Catalog;
}

const REFUSING_STEPS =
  'authorization grant pushed_authorization_request device_authorization introspection revocation end_session userinfo'.split(
    ' ',
  );

const seconds = (duration: number): number => Math.max(1, Math.floor(duration / SECOND));

function lifetimes({ config, clock }: Systems): Configuration['ttl'] {
  return {
    AccessToken: seconds(config.accessTokenTtl),
    ClientCredentials: seconds(config.accessTokenTtl),
    AuthorizationCode: seconds(MINUTE),
    IdToken: (ctx) => seconds(clientOf(ctx).idTokenTtl),
    RefreshToken: (ctx) =>
      seconds(stateOf(ctx).grant!.created.getTime() + clientOf(ctx).refreshTokenTtl - clock.now()),
    DeviceCode: seconds(10 * MINUTE),
    Interaction: seconds(HOUR),
    Session: seconds(HOUR),
  };
}

function features(systems: Systems, detailTypes: string[]): Configuration['features'] {
  return {
    devInteractions: { enabled: false },
    backchannelLogout: { enabled: true },
    claimsParameter: { enabled: true },
    clientCredentials: { enabled: true },
    deviceFlow: deviceFlow(systems),
    dPoP: { enabled: true },
    introspection: { enabled: true, allowedPolicy: mayIntrospect },
    jwtResponseModes: { enabled: true },
    mTLS: mutualTls(systems),
    pushedAuthorizationRequests: { enabled: true },
    registration: registrationFeature(systems),
    requestObjects,
    resourceIndicators: resourceIndicators(systems),
    revocation: { enabled: true, allowedPolicy: mayRevoke },
    richAuthorizationRequests: richRequests(detailTypes),
    rpInitiatedLogout: logoutPages,
    webMessageResponseMode: { enabled: true, ack: 'individual-draft-01' },
  };
}

export function createProvider(
  systems: Systems,
  { keys, detailTypes, cookieKeys, catalog }: ProviderInputs,
): Provider {
  const { issuer, clientCertHeader } = systems.config;
  const provider = new ProviderWithJwtBearer(issuer, {
    adapter: createAdapter(systems),
    jwks: { keys: keys.map((key) => key.privateJwk) },
    cookies: { keys: cookieKeys, names: { session: formStateCookie(issuer.startsWith('https:')) } },
    routes: ROUTES,
    discovery: { ui_locales_supported: systems.languages.codes },
    ttl: lifetimes(systems),
    acrValues: [...LEVELS],
    claims: CLAIMS,
    responseTypes: ['code', ...RESPONSE_TYPES] as ResponseType[],
    clientAuthMethods: [
      'client_secret_basic',
      'client_secret_post',
      'private_key_jwt',
      ...(clientCertHeader ? (['self_signed_tls_client_auth'] as const) : []),
      'none',
    ],
    enabledJWA: {
      idTokenSigningAlgValues: [...SIGNING_ALGS],
      authorizationSigningAlgValues: [...SIGNING_ALGS],
      clientAuthSigningAlgValues: [...CLIENT_ALGS],
      requestObjectSigningAlgValues: [...CLIENT_ALGS],
      dPoPSigningAlgValues: [...CLIENT_ALGS],
    },
    assertJwtClientAuthClaimsAndHeader: limitAssertionLifetime,
    fetch: fetchForApps(catalog),
    conformIdTokenClaims: false,
    findAccount,
    renderError,
    clientBasedCORS: allowsOrigin,
    pkce: { required: (ctx) => clientOf(ctx).public || clientOf(ctx).requirePkce },
    extraParams: { scope: completeScope },
    interactions: {
      policy: authorizationPolicy(systems),
      url: (_ctx, { uid, params }) => `/interaction/${uid}?app=${String(params.client_id)}`,
    },
    loadExistingGrant: newGrant,
    extraTokenClaims: accessTokenClaims,
    // An approved charge is for once, so it does not come with a way to get more tokens.
    issueRefreshToken: (_ctx, client, source) => client.grantTypeAllowed('refresh_token') && !source.rar,
    rotateRefreshToken: (ctx) => clientOf(ctx).public,
    // Our grants end with their session, and take their tokens along.
    expiresWithSession: () => false,
    revokeGrantPolicy: () => true,
    features: features(systems, detailTypes),
  });
  standInForSessions(provider, systems);
  passClaimSetClaims(provider);
  compareHashedSecrets(provider);
  allowImplicitOnLoopback(provider);
  detectReplaysAtomically(provider, systems);
  provider.on('server_error', (ctx, error) => (stateOf(ctx).serverError = error));
  for (const step of REFUSING_STEPS)
    provider.on(`${step}.error` as 'grant.error', (ctx, error) => (stateOf(ctx).refused = error));
  return provider;
}
