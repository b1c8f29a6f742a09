// A request needs the catalog before anything else, and nearly always one more row. Reading that row first
// brings the catalog's version along, so both cost one round trip. The row proves nothing until it is checked.
import { decodeJwt } from 'jose/jwt/decode';
import { isUuid } from '../base/secrets.ts';
import type { Context } from '../http/context.ts';
import { resumeSession } from '../http/session-cookie.ts';
import type { Systems } from '../systems/index.ts';
import { loadGrantOnce, loadTokenOnce, type Reads, type RequestState } from './request-state.ts';
import { BROWSER_ENDPOINTS, type Endpoint } from './routes.ts';

const PRESENTED = new Map([
  ['authorization_code', { kind: 'AuthorizationCode', parameter: 'code' }],
  ['refresh_token', { kind: 'RefreshToken', parameter: 'refresh_token' }],
]);

function grantClaimedBy(authorization: string): unknown {
  try {
    return decodeJwt(authorization.split(' ')[1] ?? '').grant_id;
  } catch {
    return undefined;
  }
}

async function readAhead(
  ctx: Context,
  endpoint: Endpoint,
  systems: Systems,
  reads: Reads,
): Promise<string | undefined> {
  const { grants } = systems;
  if (BROWSER_ENDPOINTS.includes(endpoint)) {
    await resumeSession(ctx, systems);
    return ctx.state.session?.catalogVersion;
  }
  if (endpoint === 'userinfo') {
    const id = grantClaimedBy(ctx.get('Authorization'));
    return isUuid(id) ? (await loadGrantOnce(grants, id, { reads }))?.catalogVersion : undefined;
  }
  const presented = endpoint === 'token' && PRESENTED.get(ctx.state.form?.get('grant_type') ?? '');
  const token = presented && ctx.state.form.get(presented.parameter);
  return token
    ? (await loadTokenOnce(grants, presented.kind, token, { reads }))?.grant.catalogVersion
    : undefined;
}

export async function firstRead(ctx: Context, endpoint: Endpoint, systems: Systems): Promise<RequestState> {
  const reads: Reads = new Map();
  const version = await readAhead(ctx, endpoint, systems, reads);
  return { catalog: await systems.catalog.current(version), reads };
}
