// Stronger clients: signed requests, client assertions, DPoP and certificates.
import type Provider from 'oidc-provider';
import { type Configuration, errors } from 'oidc-provider';
import proxyAddr from 'proxy-addr';
import { DAY, SECOND } from '../../base/clock.ts';
import { readCertificate } from '../../systems/apps/client-keys.ts';
import type { Systems } from '../../systems/index.ts';
import { type OidcContext, stateOf } from '../request-state.ts';

type Features = NonNullable<Configuration['features']>;

/** No HS256: it would need the secret, and we keep only a hash. */
export const CLIENT_ALGS = ['RS256', 'PS256', 'ES256', 'Ed25519', 'EdDSA'] as const;

// These come from a client's own clock, and the provider judges them by the system's.
const secondsUntil = (time: unknown): number => Number(time) - Math.floor(Date.now() / SECOND);

export const requestObjects: Features['requestObjects'] = {
  enabled: true,
  assertJwtClaimsAndHeader(ctx, claims) {
    if (secondsUntil(claims.exp) <= 0)
      throw new errors.InvalidRequestObject('the request object has expired');
    stateOf(ctx).scopeInRequestObject = claims.scope ?? '';
  },
};

/** An assertion's id is remembered until it expires, so that cannot be far off. */
export function limitAssertionLifetime(_ctx: OidcContext, claims: Record<string, unknown>): void {
  if (secondsUntil(claims.exp) > DAY / SECOND)
    throw new errors.InvalidClientAuth('client_assertion must expire within a day');
}

/** The provider looks and then saves, so two copies of one proof could both pass. */
export function detectReplaysAtomically(provider: Provider, { oidcStore }: Systems): void {
  Object.assign(provider.ReplayDetection, {
    unique: (issuer: string, jti: string, expires: number) =>
      oidcStore.remember('ReplayDetection', `${issuer} ${jti}`, Math.max(1, secondsUntil(expires))),
  });
}

/** A certificate is public, so it proves something only when the proxy that saw the handshake reports it. */
export function mutualTls({ config }: Systems): Features['mTLS'] {
  const header = config.clientCertHeader;
  if (!header) return { enabled: false };
  const isTrusted = proxyAddr.compile(config.trustedProxies);
  return {
    enabled: true,
    certificateBoundAccessTokens: true,
    selfSignedTlsClientAuth: true,
    getCertificate: (ctx) =>
      isTrusted(ctx.socket.remoteAddress ?? '', 0) ? readCertificate(ctx.get(header)) : undefined,
  };
}
