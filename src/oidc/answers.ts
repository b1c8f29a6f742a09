// What apps need in an answer, and the provider leaves out.
import type { Context } from '../http/context.ts';
import { claimsFor } from '../systems/permissions.ts';
import { stateOf } from './request-state.ts';
import type { Endpoint } from './routes.ts';

type Answer = Record<string, unknown>;

/** Mail servers and proxies know a member by name or address. They learn no more than userinfo would say. */
function nameTheMember(ctx: Context, answer: Answer): void {
  const { grant } = stateOf(ctx);
  if (!answer.active || !grant) return;
  const scopes = grant.scopes.filter((scope) => String(answer.scope).split(' ').includes(scope));
  const claims: Answer = claimsFor(grant.member, grant.permissions, scopes);
  answer.username = claims.preferred_username ?? claims.email ?? answer.sub;
  if (scopes.includes('email'))
    Object.assign(answer, { email: claims.email, email_verified: claims.email_verified });
}

export function completeAnswer(ctx: Context, endpoint: Endpoint): void {
  if (ctx.status !== 200 || ctx.method !== 'POST') return;
  const answer = ctx.body as Answer;
  // Some libraries throw on any other type, and some parse whatever comes.
  if (endpoint === 'revocation') ctx.body = {};
  // Left out, it would mean that all that was asked for was granted.
  if (endpoint === 'token') answer.scope ??= '';
  if (endpoint === 'introspection') nameTheMember(ctx, answer);
}
