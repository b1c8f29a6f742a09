// Bodies are read here first, under our limits, and then handed to the provider.
import { Readable } from 'node:stream';
import { parseJson } from '../base/text.ts';
import { readBody, readForm } from '../http/body.ts';
import type { Context } from '../http/context.ts';
import { refuseOtherSites } from '../http/forms.ts';
import { renameCodeField } from './authorization/device.ts';
import { tidyCredentials } from './clients/habits.ts';
import { CLIENT_ENDPOINTS, type Endpoint } from './routes.ts';
import { markJwt } from './tokens/access-tokens.ts';
import { nameAssertingClient } from './tokens/jwt-bearer.ts';

function replay(ctx: Context, body: string): void {
  const bytes = Buffer.from(body);
  const { headers, method, url, socket } = ctx.req;
  headers['content-length'] = String(bytes.length);
  ctx.req = Object.assign(Readable.from([bytes]), { headers, method, url, socket }) as Context['req'];
}

export async function prepareBody(ctx: Context, endpoint: Endpoint): Promise<void> {
  if (endpoint === 'registration') {
    const json = (await readBody(ctx)).toString();
    parseJson(json, json.length, 5);
    return replay(ctx, json);
  }
  if (endpoint === 'code_verification' || endpoint === 'end_session_step') refuseOtherSites(ctx);
  if (!ctx.is('urlencoded')) return;
  const form = (ctx.state.form = await readForm(ctx));
  if (CLIENT_ENDPOINTS.includes(endpoint)) tidyCredentials(ctx, form);
  nameAssertingClient(ctx, form);
  if (endpoint === 'introspection' || endpoint === 'revocation') markJwt(form);
  if (endpoint === 'code_verification') renameCodeField(form);
  replay(ctx, form.toString());
}
