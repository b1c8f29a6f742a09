// What apps need in an answer, and the provider leaves out.
import type { Context } from '../http/context.ts';
import { claimsFor } from '../systems/apps/permissions.ts';
import type { Systems } from '../systems/index.ts';
import { POLL_SECONDS, pollsTooFast } from './authorization/device.ts';
import { clientMetadata } from './clients/metadata.ts';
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

/** We fill in and tidy some settings, and the client must be told what was really registered (RFC 7591). */
async function describeAsStored(answer: Answer, { clients }: Systems): Promise<void> {
  const client = await clients.get(String(answer.client_id));
  // The first is only a hash, and a secret is taken by either method.
  const { client_secret, token_endpoint_auth_method, ...stored } = clientMetadata(client);
  const shown: Answer = { ...stored, client_name: client.name, client_uri: client.homeUrl };
  for (const name of Object.keys(shown)) if (name in answer) answer[name] = shown[name] ?? undefined;
}

export async function completeAnswer(ctx: Context, endpoint: Endpoint, systems: Systems): Promise<void> {
  if (ctx.method !== 'POST') return;
  const answer = ctx.body as Answer;
  if (endpoint === 'token' && answer.error === 'authorization_pending' && (await pollsTooFast(ctx, systems)))
    ctx.body = { error: 'slow_down', error_description: `wait ${POLL_SECONDS} seconds longer between polls` };
  if (ctx.status >= 300) return;
  // Some libraries throw on any other type, and some parse whatever comes.
  if (endpoint === 'revocation') ctx.body = {};
  // Left out, it would mean that all that was asked for was granted.
  if (endpoint === 'token') answer.scope ??= '';
  if (endpoint === 'introspection') nameTheMember(ctx, answer);
  if (endpoint === 'device_authorization') answer.interval = POLL_SECONDS;
  if (endpoint === 'registration') await describeAsStored(answer, systems);
}
