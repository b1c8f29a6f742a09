// The languages that a request asks for.
import { HOUR } from '../base/clock.ts';
import { type Context, queryValue } from './context.ts';
import { readCookie, writeCookie } from './cookies.ts';

/** The app's `ui_locales`, and then the browser's own. */
export function languagesAskedFor(ctx: Context): string[] {
  const byApp = ctx.querystring.includes('ui_locales')
    ? queryValue(ctx, 'ui_locales')
    : readCookie(ctx, 'locales');
  return [ctx.state.uiLocales ?? byApp ?? '', ctx.get('Accept-Language')];
}

/** Keeps an app's wish for the pages of its sign-in, or forgets the last app's. */
export function rememberUiLocales(ctx: Context, uiLocales = ''): void {
  const tags = uiLocales
    .slice(0, 100)
    .match(/[\w-]+/g)
    ?.join('+');
  if (tags || readCookie(ctx, 'locales')) writeCookie(ctx, 'locales', tags ?? null, tags ? HOUR : undefined);
  ctx.state.uiLocales = tags ?? '';
}
