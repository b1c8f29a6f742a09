import Provider from 'oidc-provider';
import type { ClientMetadata, Client as ProviderClient, ResponseType } from 'oidc-provider';
import { matchesHash } from '../../base/secrets.ts';
import { certificateAsKey } from '../../systems/apps/client-keys.ts';
import type { Client } from '../../systems/apps/client.ts';
import { grantType } from '../../systems/apps/grant-names.ts';
import { type OidcContext, stateOf } from '../request-state.ts';

export function clientMetadata(client: Client): ClientMetadata {
  const keys = [
    ...(client.jwks?.keys ?? []),
    ...(client.certificate ? [certificateAsKey(client.certificate)] : []),
  ];
  // The provider accepts a secret by Basic or by POST under either name.
  const authMethod = client.authMethod === 'secret' ? 'client_secret_basic' : client.authMethod;
  return {
    client_id: client.id,
    client_secret: client.secretHash ?? undefined,
    application_type: client.native ? 'native' : 'web',
    token_endpoint_auth_method: client.public ? 'none' : authMethod,
    grant_types: client.grants.map(grantType),
    response_types: [
      ...(client.grants.includes('authorization_code') ? ['code'] : []),
      ...client.responseTypes,
    ] as ResponseType[],
    redirect_uris: client.redirectUris,
    post_logout_redirect_uris: client.logoutUris,
    backchannel_logout_uri: client.backchannelLogoutUri ?? undefined,
    backchannel_logout_session_required: true,
    jwks: keys.length ? { keys } : undefined,
    jwks_uri: client.jwksUri ?? undefined,
    id_token_signed_response_alg: client.signingAlg,
    authorization_signed_response_alg: client.signingAlg,
    require_pushed_authorization_requests: client.requirePar,
    require_signed_request_object: client.requireSignedRequests,
    dpop_bound_access_tokens: client.requireDpop,
    tls_client_certificate_bound_access_tokens: client.requireCertificate,
    authorization_details_types: Object.keys(client.detailTypes ?? {}),
  };
}

/** What the provider holds as `client_secret` is our hash of it. */
export function compareHashedSecrets(provider: Provider): void {
  provider.Client.prototype.compareClientSecret = function compare(this: ProviderClient, secret: string) {
    const matches = matchesHash(secret, this.clientSecret);
    if (!matches) stateOf().wrongSecretFor = this.clientId;
    return matches;
  };
}

interface Schema {
  invalidate: (this: Schema, message: string, code?: string) => void;
}

// The provider has no code for these, which keep web and phone addresses out of one client.
const MIXED_URIS = /must only contain web uris$|for native clients using (http as|claimed HTTPS)/;

/**
 * Our own rules already keep tokens off plain http, and allow loopback for trying things out.
 * An admin may also give one client both web and phone addresses. An app that registers itself may not.
 */
export function allowImplicitOnLoopback(provider: Provider): void {
  const { prototype } = (provider.Client as unknown as { Schema: { prototype: Schema } }).Schema;
  const { invalidate } = prototype;
  prototype.invalidate = function unlessAllowed(message, code) {
    if (MIXED_URIS.test(message) && Provider.ctx?.oidc?.route !== 'registration') return;
    if (code !== 'implicit-force-https' && code !== 'implicit-forbid-localhost')
      invalidate.call(this, message, code);
  };
}

/** A browser app may call us from the sites that it signs in to. */
export function allowsOrigin(ctx: OidcContext, origin: string, { clientId }: ProviderClient): boolean {
  const { redirectUris, homeUrl } = stateOf(ctx).catalog.clients.get(clientId)!;
  return origin !== 'null' && [...redirectUris, homeUrl].some((uri) => uri && new URL(uri).origin === origin);
}
