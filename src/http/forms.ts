import { DAY } from '../base/clock.ts';
import { Refusal } from '../base/refusal.ts';
import { newToken, sameSecret } from '../base/secrets.ts';
import { msg } from '../base/wording.ts';
import { readForm } from './body.ts';
import type { Context, Middleware } from './context.ts';
import { readCookie, writeCookie } from './cookies.ts';
import { setRefusalStatus } from './errors.ts';

const tokenInCookie = (ctx: Context): string | undefined =>
  /^[0-9a-f]{64}$/.exec(readCookie(ctx, 'csrf') ?? '')?.[0];

export function csrfToken(ctx: Context): string {
  ctx.state.csrfToken ??= tokenInCookie(ctx);
  if (!ctx.state.csrfToken) writeCookie(ctx, 'csrf', (ctx.state.csrfToken = newToken()), 365 * DAY);
  return ctx.state.csrfToken;
}

const staleForm = (): Refusal =>
  new Refusal(
    msg('This form is out of date, or cookies are blocked. Go back, reload the page and try again.'),
    {
      status: 403,
    },
  );

export function refuseOtherSites(ctx: Context): void {
  if (['cross-site', 'same-site'].includes(ctx.get('Sec-Fetch-Site'))) throw staleForm();
}

export function checkCsrf(ctx: Context): void {
  const expected = tokenInCookie(ctx);
  refuseOtherSites(ctx);
  if (!expected || !sameSecret(field(ctx, 'csrf'), expected)) throw staleForm();
}

/** Reads every posted form, and refuses one that did not come from our own page. */
export const checkForm: Middleware = async (ctx, next) => {
  ctx.state.form = ctx.method === 'POST' ? await readForm(ctx) : new URLSearchParams();
  if (ctx.method === 'POST') checkCsrf(ctx);
  await next();
};

export const field = (ctx: Context, name: string): string => ctx.state.form.get(name) ?? '';

export const ticked = (ctx: Context, name: string): boolean => field(ctx, name) !== '';

/** The named fields. One that the form left out is undefined. */
export function fields<Name extends string>(
  ctx: Context,
  names: readonly Name[],
): Partial<Record<Name, string>> {
  const sent = names.filter((name) => ctx.state.form.has(name));
  return Object.fromEntries(sent.map((name) => [name, field(ctx, name)])) as Partial<Record<Name, string>>;
}

/** Acts on a form. If that is refused, shows the form again, with the reason and what was typed. */
export async function submit(
  ctx: Context,
  act: () => Promise<void>,
  showAgain: () => unknown,
): Promise<void> {
  try {
    await act();
  } catch (error) {
    if (!(error instanceof Refusal) || error.status === 410) throw error;
    ctx.state.refusal = error;
    await showAgain();
    setRefusalStatus(ctx, error);
  }
}
