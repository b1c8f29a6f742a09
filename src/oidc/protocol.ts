import { Readable } from 'node:stream';
import type Provider from 'oidc-provider';
import { DatabaseUnavailable } from '../../adapters/database.ts';
import { readForm } from '../http/body.ts';
import { type Context, type Middleware, redirect } from '../http/context.ts';
import { describeError } from '../http/errors.ts';
import { resumeSession } from '../http/session-cookie.ts';
import type { Catalog } from '../systems/catalog.ts';
import type { Systems } from '../systems/index.ts';
import { Refusal } from '../systems/refusal.ts';
import { markJwt } from './access-tokens.ts';
import { createProvider } from './provider.ts';
import { attachState, type RequestState } from './request-state.ts';
import { BROWSER_ENDPOINTS, type Endpoint, endpointAt } from './routes.ts';
import { dropProviderSessionCookie } from './session.ts';

/** Lets the provider read a body that we have already read. */
function replayBody(ctx: Context, body: string): void {
  const bytes = Buffer.from(body);
  const { headers, method, url, socket } = ctx.req;
  headers['content-length'] = String(bytes.length);
  ctx.req = Object.assign(Readable.from([bytes]), { headers, method, url, socket }) as Context['req'];
}

/** Mounts oidc-provider, which answers every protocol request. */
export class Protocol {
  readonly cookieKeys: string[];
  readonly #systems: Systems;
  #built?: { from: string; provider: Provider };

  constructor(systems: Systems) {
    this.#systems = systems;
    this.cookieKeys = [systems.vault.keyedHash('cookie signing', '').toString('hex')];
  }

  /** The provider reads its keys once, so a new one is built whenever they change. */
  providerFor(catalog: Catalog): Provider {
    const { keys } = catalog;
    const from = keys.map(({ kid }) => kid).join();
    if (this.#built?.from !== from) {
      this.#built = { from, provider: createProvider(this.#systems, { keys, cookieKeys: this.cookieKeys }) };
    }
    return this.#built.provider;
  }

  endpoints(): Middleware {
    return async (ctx, next) => {
      const endpoint = endpointAt(ctx.path);
      if (endpoint) await this.#answer(ctx, endpoint);
      else await next();
    };
  }

  async #answer(ctx: Context, endpoint: Endpoint): Promise<void> {
    const inBrowser = BROWSER_ENDPOINTS.includes(endpoint);
    ctx.state.route = endpoint;
    ctx.state.answersJson = !inBrowser;

    if (ctx.method === 'POST' && ctx.is('urlencoded')) {
      const form = (ctx.state.form = await readForm(ctx));
      // A POST from another site brings no SameSite cookie. The same request as a GET does.
      if (endpoint === 'authorization' || endpoint === 'end_session')
        return redirect(ctx, `${ctx.path}?${form.toString()}`);
      if (endpoint === 'introspection' || endpoint === 'revocation') markJwt(form);
      replayBody(ctx, form.toString());
    }

    const state: RequestState = { catalog: await this.#systems.catalog.current(), reads: new Map() };
    attachState(ctx, state);
    if (inBrowser) await resumeSession(ctx, this.#systems);

    const [route] = this.providerFor(state.catalog).middleware as unknown as Middleware[];
    await route!(ctx, () =>
      Promise.reject(new Refusal(`${ctx.path} does not answer ${ctx.method}.`, { status: 405 })),
    );

    // The provider reports any failure as its own server_error. An outage is worth a retry, so say so.
    if (state.serverError instanceof DatabaseUnavailable) throw state.serverError;
    if (state.serverError) {
      this.#systems.log.error(
        { requestId: ctx.state.requestId, error: describeError(state.serverError) },
        'request failed',
      );
    }
    if (endpoint === 'authorization' || endpoint === 'resume') dropProviderSessionCookie(ctx);
  }
}
