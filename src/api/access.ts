// The three calls of a door's or a tool's controller, which sends its id and secret each time.
import { Refusal } from '../base/refusal.ts';
import { sha256 } from '../base/secrets.ts';
import { isObject } from '../base/text.ts';
import { readBody } from '../http/body.ts';
import type { RouteContext } from '../http/context.ts';
import type { Caller } from '../systems/doors/controller-secrets.ts';
import type { ListedFob } from '../systems/doors/controllers.ts';
import { textOf } from '../systems/doors/offline-events.ts';
import type { Systems } from '../systems/index.ts';

const UPLOAD_LIMIT = 256 * 1024;

/** Each format's media type, and its writer. */
export const LIST_FORMATS: Record<string, [string, (fobs: ListedFob[]) => string]> = {
  json: ['application/json', (fobs) => JSON.stringify({ fobs })],
  csv: [
    'text/csv',
    (fobs) => `uid,until\n${fobs.map(({ uid, until }) => `${uid},${until ?? ''}\n`).join('')}`,
  ],
  text: ['text/plain', (fobs) => fobs.map(({ uid }) => `${uid}\n`).join('')],
};

/** Not `parseJson`, which would refuse a whole batch for one odd value. Nothing in it is stored as sent. */
function readJson(text: string, example: string): Record<string, unknown> {
  try {
    const json: unknown = JSON.parse(text);
    return isObject(json) ? json : {};
  } catch {
    throw new Refusal(`That is not valid JSON. Send it like ${example}.`);
  }
}

/** By its look, because small HTTP clients often send the wrong Content-Type. */
function uidIn(text: string): string {
  const example = '{"uid": "1EA68671"}';
  const form = new URLSearchParams(text).getAll('uid');
  const uid = text.startsWith('{') ? readJson(text, example).uid : form.length ? form.join() : undefined;
  if (uid === undefined) throw new Refusal(`Send uid, as a form or like ${example}.`, { field: 'uid' });
  return textOf(uid);
}

/** `ctx.fresh` is always false with the Cache-Control: no-cache that fetch() adds to such a request. */
const hasVersion = (ctx: RouteContext, tag: string): boolean =>
  ctx
    .get('If-None-Match')
    .split(',')
    .some((sent) => sent.trim().replace(/^W\/|"/g, '') === tag);

type Handler = (ctx: RouteContext) => Promise<void>;

export function accessApi({
  controllers,
  controllerSecrets,
}: Systems): Record<'check' | 'list' | 'events', Handler> {
  async function caller(ctx: RouteContext): Promise<Caller> {
    const encoded = /^Basic +(\S+)$/i.exec(ctx.get('Authorization'))?.[1] ?? '';
    const [id = '', ...secret] = Buffer.from(encoded, 'base64').toString().split(':');
    const found = await controllerSecrets.authenticate(id.trim(), secret.join(':').trim());
    if (found) return found;
    ctx.set('WWW-Authenticate', 'Basic realm="controllers"');
    throw new Refusal("Send a controller's id and secret, by HTTP Basic.", {
      status: 401,
      code: 'invalid_client',
    });
  }

  // The body comes first: its sender could hold it back until after the secret is changed.
  return {
    async check(ctx) {
      const text = (await readBody(ctx)).toString().trim();
      ctx.body = await controllers.check(await caller(ctx), uidIn(text));
    },

    async list(ctx) {
      const from = await caller(ctx);
      const format = String(ctx.query.format ?? 'json').toLowerCase();
      if (!Object.hasOwn(LIST_FORMATS, format))
        throw new Refusal('format must be json, csv or text.', { field: 'format' });
      const [type, write] = LIST_FORMATS[format]!;
      const body = write(await controllers.list(from));
      const tag = sha256(body).toString('hex').slice(0, 32);
      ctx.etag = tag;
      ctx.type = type;
      ctx.body = body;
      if (hasVersion(ctx, tag)) ctx.status = 304;
    },

    async events(ctx) {
      const text = (await readBody(ctx, UPLOAD_LIMIT)).toString().trim();
      const from = await caller(ctx);
      const example =
        '{"events": [{"id": "1", "uid": "1EA68671", "at": "2026-03-31T18:05:00Z", "allow": true}]}';
      const { events } = readJson(text, example);
      if (!Array.isArray(events)) throw new Refusal(`Send a list, like ${example}.`, { field: 'events' });
      ctx.body = await controllers.upload(from, events);
    },
  };
}
