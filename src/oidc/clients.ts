import type Provider from 'oidc-provider';
import type { ClientMetadata, Client as ProviderClient } from 'oidc-provider';
import type { Client } from '../systems/clients.ts';
import { matchesHash } from '../systems/secrets.ts';
import { type OidcContext, stateOf } from './request-state.ts';

export function clientMetadata(client: Client): ClientMetadata {
  return {
    client_id: client.id,
    client_secret: client.secretHash ?? undefined,
    application_type: client.native ? 'native' : 'web',
    // The provider accepts the secret by Basic or by POST under either name.
    token_endpoint_auth_method: client.public ? 'none' : 'client_secret_basic',
    grant_types: client.grants,
    response_types: client.grants.includes('authorization_code') ? ['code'] : [],
    redirect_uris: client.redirectUris,
    post_logout_redirect_uris: client.logoutUris,
  };
}

/** What the provider holds as `client_secret` is our hash of it. */
export function compareHashedSecrets(provider: Provider): void {
  provider.Client.prototype.compareClientSecret = function compare(this: ProviderClient, secret: string) {
    return matchesHash(secret, this.clientSecret);
  };
}

/** A browser app may call us from the sites that it signs in to. */
export function allowsOrigin(ctx: OidcContext, origin: string, { clientId }: ProviderClient): boolean {
  const { redirectUris, homeUrl } = stateOf(ctx).catalog.clients.get(clientId)!;
  return origin !== 'null' && [...redirectUris, homeUrl].some((uri) => uri && new URL(uri).origin === origin);
}
