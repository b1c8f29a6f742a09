// A route states its scope and fields once. The guard, the checks and the OpenAPI document follow from that.
import { Refusal } from '../base/refusal.ts';
import { decodeFile, UNREADABLE } from '../base/text-file.ts';
import { isObject, parseJson } from '../base/text.ts';
import { RESOURCE_METADATA } from '../http/api-address.ts';
import { readBody } from '../http/body.ts';
import type { RouteContext } from '../http/context.ts';
import type { Systems } from '../systems/index.ts';

/** Names, and what each means. Every value is text, or null to clear it. */
export type Fields = Record<string, string>;

/** The JSON Schema of a field that is not text. A list holds text, and an object text or null. */
type Structure = { type: keyof typeof STRUCTURES } & Record<string, unknown>;

const isText = (value: unknown): boolean => typeof value === 'string';

const STRUCTURES = {
  boolean: { what: 'true or false', fits: (value: unknown) => typeof value === 'boolean' },
  array: { what: 'a list of strings', fits: (value: unknown) => Array.isArray(value) && value.every(isText) },
  object: {
    what: 'an object whose values are strings or null',
    fits: (value: unknown) =>
      isObject(value) && Object.values(value).every((one) => one === null || isText(one)),
  },
};

export interface ApiCall {
  ctx: RouteContext;
  clientId: string;
  body: Record<string, string | null | undefined>;
  structured: Record<string, unknown>;
}

export interface ApiRoute {
  method: 'get' | 'post' | 'put' | 'delete';
  path: string;
  summary: string;
  scope: string;
  query?: Fields;
  body?: Fields;
  /** More fields of the body. */
  structured?: Record<string, Structure>;
  /** Fields of the answer, which are ignored when a program sends back what it read. */
  readOnly?: string[];
  /** The JSON Schema of the answer. */
  answer: object;
  handle: (call: ApiCall) => Promise<object>;
  /** Gets the body unchecked, when something in it is refused. Returns the refusal to answer with. */
  whenRefused?: (ctx: RouteContext, sent: Record<string, unknown>, refusal: Refusal) => Promise<Refusal>;
}

/** The id of the calling client. Only a client's own token counts, never a member's. */
async function authorise(ctx: RouteContext, scope: string, systems: Systems): Promise<string> {
  const { acting, accessTokens, catalog, config } = systems;
  const refuse = (status: number, code: string, message: string): Refusal => {
    // As a URL, so that no quote in the path can end the parameter.
    const metadata = new URL(RESOURCE_METADATA + ctx.path, config.issuer).href;
    ctx.set('WWW-Authenticate', `Bearer error="${code}", scope="${scope}", resource_metadata="${metadata}"`);
    return new Refusal(message, { status, code });
  };
  const jwt = /^Bearer +(\S+)$/i.exec(ctx.get('Authorization'))?.[1];
  const token = jwt ? await accessTokens.check(jwt, await catalog.current()) : undefined;
  // A bound token is worth nothing without its proof, which this API does not check.
  if (token?.claims.aud !== config.accessTokenAudience || token.claims.cnf) {
    throw refuse(401, 'invalid_token', 'Send a valid access token, as "Authorization: Bearer TOKEN".');
  }
  if (token.grant || !token.scopes.includes(scope)) {
    throw refuse(403, 'insufficient_scope', `This needs a client_credentials token with the scope ${scope}.`);
  }
  acting.origin.actor = `client:${token.claims.client_id}`;
  return token.claims.client_id;
}

function readFields(
  bytes: Buffer,
  { body: fields = {}, structured = {}, readOnly = [] }: ApiRoute,
): Pick<ApiCall, 'body' | 'structured'> {
  const { text } = decodeFile(bytes);
  if (text.includes(UNREADABLE)) throw new Refusal('Send the JSON as UTF-8.');
  const json = text.trim() ? parseJson(text, text.length, 3) : {};
  if (!isObject(json)) throw new Refusal('Send a JSON object.');
  const sent = Object.entries(json).filter(([field]) => !readOnly.includes(field));
  for (const [field, value] of sent) {
    if (Object.hasOwn(structured, field)) {
      const { what, fits } = STRUCTURES[structured[field]!.type];
      if (!fits(value)) throw new Refusal(`${field} must be ${what}.`, { field });
      continue;
    }
    if (!Object.hasOwn(fields, field)) {
      throw new Refusal(`Unknown field. Use: ${Object.keys({ ...fields, ...structured }).join(', ')}.`, {
        field: field.slice(0, 100),
      });
    }
    if (typeof value !== 'string' && value !== null)
      throw new Refusal(`${field} must be a string or null.`, { field });
  }
  const among = (names: object): Record<string, unknown> =>
    Object.fromEntries(sent.filter(([field]) => Object.hasOwn(names, field)));
  return { body: among(fields) as ApiCall['body'], structured: among(structured) };
}

function readUnchecked(bytes: Buffer): Record<string, unknown> {
  try {
    const json: unknown = JSON.parse(decodeFile(bytes).text);
    return isObject(json) ? json : {};
  } catch {
    return {};
  }
}

export function answer(route: ApiRoute, systems: Systems): (ctx: RouteContext) => Promise<void> {
  return async (ctx) => {
    // The body comes first: its sender could hold it back until after the token is revoked.
    const bytes = route.body && (await readBody(ctx));
    const checkToken = (): Promise<string> => authorise(ctx, route.scope, systems);
    const clientId = await checkToken();
    await systems.rateLimits.spend('api-calls', clientId);
    ctx.body = await systems.memberLock.rechecking(checkToken, async () => {
      try {
        const sent = bytes ? readFields(bytes, route) : { body: {}, structured: {} };
        return await route.handle({ ctx, clientId, ...sent });
      } catch (error) {
        // A refusal with a code is about the token or the wait, and not about the body.
        if (!(error instanceof Refusal) || error.code || !bytes || !route.whenRefused) throw error;
        throw await route.whenRefused(ctx, readUnchecked(bytes), error);
      }
    });
  };
}
