// Reads from the provider's answer what an admin should be told.
import type { errors } from 'oidc-provider';
import type { RefusalKind } from '../../systems/access/refusal-advice.ts';
import type { Client } from '../../systems/apps/client.ts';
import { DEVICE_GRANT, grantName, isOwnGrant, JWT_BEARER_GRANT } from '../../systems/apps/grant-names.ts';
import type { Systems } from '../../systems/index.ts';
import { asOurs, type OidcContext, stateOf } from '../request-state.ts';
import { basicCredentials } from './habits.ts';

type Found = [kind: RefusalKind, sent?: string] | undefined;

/** A working app meets these every day, or `decide` has already noted the cause. */
const EVERYDAY = [
  'access_denied',
  'authorization_pending',
  'consent_required',
  'expired_token',
  'interaction_required',
  'invalid_grant',
  'invalid_token',
  'login_required',
  'slow_down',
  'use_dpop_nonce',
];

function parameter({ oidc }: OidcContext, name: string): string {
  const values: unknown[] = [oidc.params?.[name] ?? oidc.body?.[name]].flat();
  return values.filter((value) => typeof value === 'string').join(' ');
}

function proofSent(ctx: OidcContext): string {
  if (parameter(ctx, 'client_assertion')) return 'a signed assertion';
  return ctx.get('authorization') || parameter(ctx, 'client_secret') ? 'a secret' : 'no secret';
}

function whyRefused(ctx: OidcContext, refused: errors.OIDCProviderError): Found {
  const { error, error_description: description = '', error_detail: detail = '' } = refused;
  const reason = detail || description;
  if (stateOf(ctx).wrongSecretFor) return ['secret'];
  if (error === 'invalid_client')
    return ['auth-method', reason.includes('authentication mechanism') ? proofSent(ctx) : reason];
  if (error === 'invalid_redirect_uri') return ['redirect-uri', parameter(ctx, 'redirect_uri')];
  if (error === 'invalid_target') return ['resource', parameter(ctx, 'resource')];
  if (/PKCE|code_challenge|code_verifier/.test(`${description} ${detail}`)) return ['pkce', reason];
  if (error === 'unsupported_response_type' || description.startsWith('requested response_type is not'))
    return ['response-type', parameter(ctx, 'response_type').split(' ').sort().join(' ')];
  if (error === 'unsupported_grant_type' || description.startsWith('requested grant type is not'))
    return ['grant', grantName(parameter(ctx, 'grant_type'))];
  if (description.startsWith(`${DEVICE_GRANT} is not allowed`)) return ['grant', 'device_code'];
  if (reason.includes('redirect_uri mismatch')) return ['other', reason];
  if (error === 'invalid_grant' && parameter(ctx, 'grant_type') === JWT_BEARER_GRANT)
    return ['other', reason];
  if (EVERYDAY.includes(error) || description.startsWith('none of the requested scopes')) return undefined;
  return ['other', `${error}: ${description}`];
}

/** Judged from the request as it arrived, because signing out goes ahead whatever the address. */
function wrongLogoutUri(ctx: OidcContext): Found {
  if (ctx.oidc.route !== 'end_session') return undefined;
  const sent = new URL(ctx.originalUrl, ctx.oidc.issuer).searchParams.get('post_logout_redirect_uri');
  return sent && !ctx.oidc.client!.postLogoutRedirectUriAllowed(sent) ? ['logout-uri', sent] : undefined;
}

function ownScopesLeftOut(ctx: OidcContext, client: Client): Found {
  const grant = grantName(parameter(ctx, 'grant_type'));
  if (!isOwnGrant(grant) || !client.grants.includes(grant)) return undefined;
  const { refused } = stateOf(ctx);
  if (refused && refused.message !== 'invalid_scope') return undefined;
  const asked = parameter(ctx, 'scope').split(' ');
  const leftOut = asked.filter((scope) => scope && !client.scopes.includes(scope));
  return leftOut.length ? ['own-scope', leftOut.sort().join(' ')] : undefined;
}

/** After the provider has answered. */
export function noteRefusal(ctx: OidcContext, { refusedRequests, log }: Systems): void {
  const { catalog, refused } = stateOf(ctx);
  const client = ctx.oidc?.client && catalog.clients.get(ctx.oidc.client.clientId);
  // The provider gives up on a secret with a stray newline or % before it looks for the client.
  const garbled = (refused as errors.OIDCProviderError | undefined)?.error_description?.includes(
    'not properly encoded',
  );
  const sender = garbled ? catalog.clients.get(basicCredentials(asOurs(ctx))?.id ?? '') : undefined;
  if (sender) refusedRequests.note(sender.id, 'secret');
  if (!client) return;
  try {
    const found =
      wrongLogoutUri(ctx) ??
      ownScopesLeftOut(ctx, client) ??
      (refused && whyRefused(ctx, refused as errors.OIDCProviderError));
    if (found) refusedRequests.note(client.id, ...found);
  } catch (error) {
    // The answer stands, whatever was in the request.
    log.warn({ reason: (error as Error).message }, 'could not read a refused request');
  }
}
