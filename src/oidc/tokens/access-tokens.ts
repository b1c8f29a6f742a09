// One JWT access token for our APIs, userinfo, introspection and revocation.
import Provider, {
  type AccessToken,
  type AdapterPayload,
  type Client,
  type ClientCredentials,
  type Configuration,
  errors,
  type RefreshToken,
} from 'oidc-provider';
import { isOurApi } from '../../http/api-address.ts';
import { editionOf } from '../../systems/apps/client-endings.ts';
import { isOwnGrant } from '../../systems/apps/grant-names.ts';
import type { Systems } from '../../systems/index.ts';
import { clientOf, loadGrantOnce, type OidcContext, readOnce, stateOf } from '../request-state.ts';

type Token = AccessToken | ClientCredentials | RefreshToken;

/** The provider issues a JWT only for a resource, so a request that names none gets this one. */
const DEFAULT_RESOURCE = 'urn:hackspace-portal:api';

const JWT_MARK = 'jwt~';

/** Introspection and revocation refuse anything shaped like a JWT, so it travels there in disguise. */
export function markJwt(form: URLSearchParams): void {
  const tokens = form.getAll('token');
  form.delete('token');
  for (const token of tokens)
    form.append('token', token.includes('.') ? JWT_MARK + token.replaceAll('.', '~') : token);
}

function unmarkJwt(token: string, route: string): string {
  return route !== 'userinfo' && token.startsWith(JWT_MARK)
    ? token.slice(JWT_MARK.length).replaceAll('~', '.')
    : token;
}

/** Answers the provider's look-up of a stored token from the JWT itself. */
export async function findAccessToken(
  kind: 'AccessToken' | 'ClientCredentials',
  presented: string,
  { accessTokens, grants, config }: Systems,
): Promise<AdapterPayload | undefined> {
  const state = stateOf();
  const { route } = Provider.ctx!.oidc;
  const jwt = unmarkJwt(presented, route);
  const token = await readOnce(state, `access token ${jwt}`, () =>
    route === 'revocation'
      ? accessTokens.findRevocable(jwt, state.catalog)
      : accessTokens.check(jwt, state.catalog, (id) => loadGrantOnce(grants, id, state)),
  );
  if (!token || kind !== (token.claims.grant_id ? 'AccessToken' : 'ClientCredentials')) return undefined;
  state.accessToken = token;

  const { jti, iat, exp, aud, client_id, cnf, acr, auth_time, authorization_details } = token.claims;
  return {
    jti,
    iat,
    exp,
    ...cnf,
    clientId: client_id,
    accountId: token.grant?.member.id,
    grantId: token.claims.grant_id,
    scope: token.scopes.join(' '),
    // Userinfo refuses any audience. It is one of our APIs, so ours is left out there.
    aud: route === 'userinfo' && aud === config.accessTokenAudience ? undefined : aud,
    extra: token.grant ? { acr, auth_time } : { sub: client_id },
    rar: authorization_details,
  };
}

export function accessTokenClaims(
  ctx: OidcContext,
  token: AccessToken | ClientCredentials,
): Record<string, unknown> {
  if (token.kind === 'ClientCredentials') return { client_since: editionOf(clientOf(ctx)) };
  const { AuthorizationCode, DeviceCode, RefreshToken } = ctx.oidc.entities;
  const source = RefreshToken ?? DeviceCode ?? (ctx.oidc.route === 'token' ? AuthorizationCode : undefined);
  return {
    acr: source ? source.acr : ctx.oidc.acr,
    auth_time: source ? source.authTime : ctx.oidc.session!.loginTs,
    grant_id: token.grantId,
  };
}

export function resourceIndicators({
  config,
}: Systems): NonNullable<Configuration['features']>['resourceIndicators'] {
  return {
    enabled: true,
    defaultResource: (_ctx, _client, oneOf) => oneOf ?? DEFAULT_RESOURCE,
    useGrantedResource: () => true,
    getResourceServerInfo(ctx, resource) {
      const forClientItself = isOwnGrant(ctx.oidc.params!.grant_type);
      const registered = clientOf(ctx).resources.includes(resource);
      // A client that found us through our API's metadata names the address that it called.
      const ourApi = forClientItself && !registered && isOurApi(resource, config.issuer);
      const usual = ourApi || resource === DEFAULT_RESOURCE || resource === config.accessTokenAudience;
      if (!usual && !registered)
        throw new errors.InvalidTarget('this resource is not registered for this client');
      // A member's scopes are narrowed by their grant, so here anything that was asked for may pass.
      const scopes = forClientItself
        ? clientOf(ctx).scopes
        : (stateOf(ctx).grant?.scopes ?? [...ctx.oidc.requestParamScopes]);
      return {
        audience: usual ? config.accessTokenAudience : resource,
        accessTokenFormat: 'jwt',
        scope: scopes.join(' '),
      };
    },
  };
}

/** An API is a confidential client, and may ask about access tokens that others bring to it. */
export function mayIntrospect(ctx: OidcContext, client: Client, token: Token): boolean {
  if (token.kind === 'RefreshToken') {
    token.scope = [...token.scopes].filter((scope) => stateOf(ctx).grant!.scopes.includes(scope)).join(' ');
  }
  if (token.clientId === client.clientId) return true;
  const { public: isPublic, selfRegistered, serves } = clientOf(ctx);
  if (token.kind === 'RefreshToken' || isPublic || selfRegistered) return false;
  return !serves.length || serves.includes(String(token.aud));
}

export function mayRevoke(ctx: OidcContext, client: Client, token: Token): boolean {
  if (token.clientId === client.clientId) return true;
  if (clientOf(ctx).public) return false;
  throw new errors.InvalidRequest('this token was issued to another client');
}
