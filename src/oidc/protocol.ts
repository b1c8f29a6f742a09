import type Provider from 'oidc-provider';
import { DatabaseUnavailable } from '../../adapters/database.ts';
import type { LogoutNotice } from '../base/messages.ts';
import { Refusal } from '../base/refusal.ts';
import { msg } from '../base/wording.ts';
import { type Context, type Middleware, redirect } from '../http/context.ts';
import { describeError } from '../http/errors.ts';
import type { Catalog } from '../systems/apps/catalog.ts';
import { keyStates } from '../systems/apps/signing-keys.ts';
import type { Systems } from '../systems/index.ts';
import { completeAnswer } from './answers.ts';
import { detailTypesIn } from './authorization/rich-requests.ts';
import { sendLogout } from './clients/outgoing.ts';
import { firstRead } from './first-read.ts';
import { countGuesses, limitGuesses } from './limits.ts';
import { createProvider } from './provider.ts';
import { prepareBody } from './request-body.ts';
import { attachState } from './request-state.ts';
import { BROWSER_ENDPOINTS, type Endpoint, endpointAt } from './routes.ts';
import { dropProviderSessionCookie } from './session.ts';
import { keepSignOutPossible } from './sign-out.ts';
import { answerWebFinger, WEBFINGER } from './webfinger.ts';

const MAX_QUERY = 8 * 1024;

/** Mounts oidc-provider, which answers every protocol request. */
export class Protocol {
  readonly cookieKeys: string[];
  readonly #systems: Systems;
  #built?: { from: string; provider: Provider; catalog: Catalog; until: number };

  constructor(systems: Systems) {
    this.#systems = systems;
    this.cookieKeys = [systems.vault.keyedHash('cookie signing', '').toString('hex')];
  }

  /** The provider reads its keys and detail types once, so a new one is built whenever they change. */
  providerFor(catalog: Catalog): Provider {
    const now = this.#systems.clock.now();
    if (this.#built?.catalog === catalog && now < this.#built.until) return this.#built.provider;
    const inputs = { keys: keyStates(catalog.keys, now), detailTypes: detailTypesIn(catalog) };
    const from = [...inputs.keys.map(({ kid }) => kid), ...inputs.detailTypes].join();
    const provider =
      this.#built?.from === from
        ? this.#built.provider
        : createProvider(this.#systems, {
            ...inputs,
            cookieKeys: this.cookieKeys,
            catalog: () => this.#built!.catalog,
          });
    const until = Math.min(...catalog.keys.map(({ signsFrom }) => signsFrom).filter((start) => start > now));
    this.#built = { from, provider, catalog, until };
    return provider;
  }

  async sendLogout(notice: LogoutNotice): Promise<void> {
    const catalog = await this.#systems.catalog.current();
    await sendLogout(this.providerFor(catalog), catalog, notice);
  }

  endpoints(): Middleware {
    return async (ctx, next) => {
      const endpoint = endpointAt(ctx.path);
      if (endpoint) await keepSignOutPossible(ctx, endpoint, () => this.#answer(ctx, endpoint));
      else if (ctx.path === WEBFINGER) answerWebFinger(ctx, this.#systems.config.issuer);
      else await next();
    };
  }

  async #answer(ctx: Context, endpoint: Endpoint): Promise<void> {
    ctx.state.route = endpoint;
    ctx.state.answersJson = !BROWSER_ENDPOINTS.includes(endpoint);

    if (ctx.method === 'POST') await prepareBody(ctx, endpoint);
    // A POST from another site brings no SameSite cookie. The same request as a GET does.
    if (ctx.state.form && (endpoint === 'authorization' || endpoint === 'end_session')) {
      const query = ctx.state.form.toString();
      if (query.length > MAX_QUERY)
        throw new Refusal(msg("The app's request is larger than 8 kB. It should push it first (PAR)."), {
          status: 413,
        });
      return redirect(ctx, `${ctx.path}?${query}`);
    }

    const state = await firstRead(ctx, endpoint, this.#systems);
    attachState(ctx, state);

    await limitGuesses(ctx, endpoint, this.#systems);
    const [route] = this.providerFor(state.catalog).middleware as unknown as Middleware[];
    await route!(ctx, () =>
      Promise.reject(
        new Refusal(msg('{path} does not answer {method}.', { path: ctx.path, method: ctx.method }), {
          status: 405,
        }),
      ),
    );

    await state.spending?.settle();

    // The provider reports any failure as its own server_error. An outage or a limit is worth a retry, so say so.
    if (state.serverError instanceof DatabaseUnavailable || state.serverError instanceof Refusal)
      throw state.serverError;
    await countGuesses(ctx, endpoint, this.#systems);
    if (state.serverError) {
      this.#systems.log.error(
        { requestId: ctx.state.requestId, error: describeError(state.serverError) },
        'request failed',
      );
    }
    await completeAnswer(ctx, endpoint, this.#systems);
    if (endpoint === 'authorization' || endpoint === 'resume') dropProviderSessionCookie(ctx);
  }
}
