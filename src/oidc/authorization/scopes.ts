// Settles which scopes a request is asking for, before anything is decided.
import { errors } from 'oidc-provider';
import { isObject } from '../../base/text.ts';
import { type OidcContext, stateOf } from '../request-state.ts';
import { CLAIMS } from '../tokens/claims.ts';

const MAX_SCOPES = 100;

/** Asking for a claim is asking for its scope, so ClaimSets and consent judge it like any other. */
function scopesOfClaims(json: string): string[] {
  const named = Object.values(JSON.parse(json) as object)
    .filter(isObject)
    .flatMap(Object.keys);
  return (['profile', 'email'] as const).filter((scope) =>
    CLAIMS[scope].some((claim) => named.includes(claim)),
  );
}

export function completeScope(ctx: OidcContext): void {
  const params = ctx.oidc.params as { scope?: string; claims?: string; response_type?: string };
  const scopes = new Set(params.scope?.split(' ').filter(Boolean));
  if (scopes.size > MAX_SCOPES) throw new errors.InvalidRequest(`ask for at most ${MAX_SCOPES} scopes`);

  // The provider drops offline_access unless prompt=consent is sent, which real apps never do.
  const sent = stateOf(ctx).scopeInRequestObject ?? (ctx.oidc.body ?? ctx.query).scope;
  const yieldsCode = params.response_type?.includes('code') ?? true;
  if (yieldsCode && typeof sent === 'string' && sent.split(' ').includes('offline_access'))
    scopes.add('offline_access');

  if (params.claims) for (const scope of scopesOfClaims(params.claims)) scopes.add(scope);
  // Devices, plain OAuth apps and requests with only authorization_details name none.
  if (!scopes.size) scopes.add('openid');
  params.scope = [...scopes].join(' ');
  // The provider has already copied the scopes as they were sent. The grant narrows these too.
  for (const server of Object.values(ctx.oidc.resourceServers ?? {}))
    Object.assign(server, { scope: params.scope });
}

/** Many apps repeat at refresh all that they first asked for. They get the part of it that was granted. */
export function narrowRefreshScope(ctx: OidcContext, granted = ''): void {
  const params = ctx.oidc.params as { grant_type?: string; scope?: string };
  if (params.grant_type !== 'refresh_token') return;
  const kept = params.scope?.split(' ').filter((scope) => scope && granted.split(' ').includes(scope));
  // With nothing in common, the provider refuses. No scope at all would mean everything.
  if (kept?.length) params.scope = kept.join(' ');
}
