// Dynamic registration (RFC 7591): from a client's own metadata to our settings.
import { randomBytes } from 'node:crypto';
import { type Adapter, type ClientMetadata, type Configuration, errors } from 'oidc-provider';
import Provider from 'oidc-provider';
import { Refusal } from '../../base/refusal.ts';
import { newToken } from '../../base/secrets.ts';
import type { ClientInput } from '../../systems/apps/client-settings.ts';
import { isOwnGrant } from '../../systems/apps/grant-names.ts';
import type { Systems } from '../../systems/index.ts';

const POLICY = 'portal';

// Anything else is dropped, so the answer lists only what took effect.
const HONOURED =
  `client_id client_id_issued_at client_secret client_secret_expires_at client_name client_uri application_type
  redirect_uris post_logout_redirect_uris backchannel_logout_uri grant_types response_types jwks jwks_uri
  token_endpoint_auth_method id_token_signed_response_alg require_pushed_authorization_requests
  require_signed_request_object dpop_bound_access_tokens tls_client_certificate_bound_access_tokens`.split(
    /\s+/,
  );

function settingsFrom(metadata: ClientMetadata): ClientInput {
  const method = metadata.token_endpoint_auth_method!;
  if (metadata.grant_types!.some(isOwnGrant) || metadata.response_types!.some((type) => type !== 'code')) {
    throw new Refusal(
      'Only an admin can give a client client_credentials, jwt-bearer, or a response type other than code.',
    );
  }
  return {
    name: metadata.client_name,
    homeUrl: metadata.client_uri,
    native: metadata.application_type === 'native',
    redirectUris: [...metadata.redirect_uris!],
    logoutUris: [...(metadata.post_logout_redirect_uris ?? [])],
    backchannelLogoutUri: metadata.backchannel_logout_uri,
    grants: [...metadata.grant_types!],
    jwks: metadata.jwks && JSON.stringify(metadata.jwks),
    jwksUri: metadata.jwks_uri,
    public: method === 'none',
    authMethod: /^(none|client_secret_)/.test(method) ? 'secret' : method,
    signingAlg: metadata.id_token_signed_response_alg,
    requirePar: metadata.require_pushed_authorization_requests,
    requireSignedRequests: metadata.require_signed_request_object,
    requireDpop: metadata.dpop_bound_access_tokens,
    requireCertificate: metadata.tls_client_certificate_bound_access_tokens,
  };
}

export function registrationFeature({
  config,
}: Systems): NonNullable<Configuration['features']>['registration'] {
  return {
    enabled: config.dynamicRegistration,
    initialAccessToken: true,
    issueRegistrationAccessToken: false,
    idFactory: () => `registered-${randomBytes(8).toString('hex')}`,
    secretFactory: newToken,
    policies: {
      [POLICY](_ctx, properties) {
        for (const name of Object.keys(properties)) if (!HONOURED.includes(name)) delete properties[name];
      },
    },
  };
}

export const initialTokenAdapter = ({ registration }: Systems): Partial<Adapter> => ({
  find: async (token) => (await registration.findToken(token)) && { jti: token, policies: [POLICY] },
});

export async function saveRegisteredClient(
  { registration }: Systems,
  id: string,
  metadata: ClientMetadata,
): Promise<void> {
  try {
    await registration.register(
      Provider.ctx!.oidc.entities.InitialAccessToken!.jti,
      id,
      settingsFrom(metadata),
      metadata.client_secret,
    );
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw error.status === 401
      ? new errors.InvalidToken(error.message)
      : new errors.InvalidClientMetadata(error.message);
  }
}
