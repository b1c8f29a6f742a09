import type { Logger } from 'pino';
import { DatabaseUnavailable } from '../../adapters/database.ts';
import { Refusal } from '../base/refusal.ts';
import { msg, type Text } from '../base/wording.ts';
import { TooManyTries } from '../systems/records/rate-limits.ts';
import type { Context, Middleware } from './context.ts';
import { BARE_POLICY, BARE_STYLE } from './security-headers.ts';

const KINDS: Record<number, [code: string, title: Text]> = {
  400: ['invalid_request', msg('That did not work')],
  401: ['invalid_token', msg('Sign in first')],
  403: ['access_denied', msg('You cannot do that')],
  404: ['not_found', msg('Not found')],
  409: ['conflict', msg('That did not work')],
  410: ['expired', msg('This is no longer valid')],
  413: ['invalid_request', msg('That is too large')],
  429: ['too_many_requests', msg('Too many tries')],
  500: ['server_error', msg('Something went wrong')],
  503: ['temporarily_unavailable', msg('Back in a moment')],
};

/** Only the stack: an error's other properties can hold what was being processed. */
export const describeError = (error: unknown): string =>
  error instanceof Error ? (error.stack ?? error.message) : 'unknown';

/** Sets the status, and for a rate limit says when to come back. */
export function setRefusalStatus(ctx: Context, refusal: Refusal): void {
  ctx.status = refusal.status;
  if (refusal instanceof TooManyTries) ctx.set('Retry-After', String(refusal.retryAfterSeconds));
}

function toRefusal(ctx: Context, error: unknown, log: Pick<Logger, 'error'>): Refusal {
  if (error instanceof Refusal) return error;
  const { requestId } = ctx.state;
  log.error({ requestId, error: describeError(error) }, 'request failed');
  if (error instanceof DatabaseUnavailable) {
    ctx.set('Retry-After', '5');
    return new Refusal(msg('The portal cannot use its database. Try again in a minute.'), { status: 503 });
  }
  return new Refusal(
    msg('This is our fault. Try again, and if it keeps happening give an admin this reference: {requestId}', {
      requestId,
    }),
    { status: 500 },
  );
}

export function answerErrors(log: Pick<Logger, 'error'>): Middleware {
  return async (ctx, next) => {
    try {
      // Postgres cannot store NUL, and Koa throws on a request target that it cannot parse.
      if (ctx.url.includes('%00') || !ctx.url.startsWith('/'))
        throw new Refusal(msg('That address is not valid.'));
      await next();
    } catch (error) {
      const refusal = toRefusal(ctx, error, log);
      const [code, title] = KINDS[refusal.status] ?? KINDS[400]!;
      ctx.remove('Location');
      ctx.remove('Content-Type');
      setRefusalStatus(ctx, refusal);
      const forProgram = ctx.state.answersJson || ctx.url.startsWith('/api/');
      if (forProgram || ctx.get('Accept') === 'application/json') {
        // Our own scripts show the reason to the member.
        const forScript = !forProgram && ctx.get('X-Requested-With') === 'page';
        const advice = forScript ? ctx.pages.translatorFor(ctx).say(refusal.text) : undefined;
        ctx.body = {
          error: refusal.code ?? code,
          error_description: refusal.message,
          field: refusal.field,
          advice,
        };
      } else if (ctx.state.onAppHost) {
        const message = { title, text: refusal.text, style: BARE_STYLE, ...ctx.state.onAppHost };
        ctx.set('Content-Security-Policy', BARE_POLICY);
        ctx.body = ctx.pages.part('bare-message', message, ctx);
      } else {
        ctx.pages.render(ctx, 'message', { title, text: refusal.text }, refusal.status);
      }
    }
  };
}
