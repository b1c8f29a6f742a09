// Whatever is wrong with an app's request to sign out, the member still can.
import { Refusal } from '../base/refusal.ts';
import { msg, type Text } from '../base/wording.ts';
import { type Context, type Middleware, redirect } from '../http/context.ts';
import type { Endpoint } from './routes.ts';

/** Our own page, which returns to no app. */
export function showSignOut(ctx: Context, note?: Text, status = 200): void {
  if (ctx.state.session)
    return ctx.pages.render(ctx, 'logout', { title: msg('Sign out?'), action: '/logout', note }, status);
  ctx.pages.render(
    ctx,
    'message',
    {
      title: msg('You are signed out'),
      text: msg('On a shared computer, close the browser too: some apps remember you by themselves.'),
      link: { href: '/login', label: msg('Sign in again') },
    },
    200,
  );
}

/** Goes first, for addresses that would be refused before they reach the provider. */
export const rescueSignOut: Middleware = (ctx, next) => {
  if (!/^\/session\/end\/?(\?|$)/.test(ctx.url)) return next();
  if (ctx.url.includes('%00')) return redirect(ctx, '/logout');
  ctx.url = ctx.url.replace(/^\/session\/end\//, '/session/end');
  return next();
};

/** After any error there must be no redirect to the app (RP-Initiated Logout, section 4). */
export async function keepSignOutPossible(
  ctx: Context,
  endpoint: Endpoint,
  answer: () => Promise<void>,
): Promise<void> {
  if (endpoint !== 'end_session' && endpoint !== 'end_session_step') return answer();
  try {
    await answer();
  } catch (error) {
    // A 403 is another site pressing the button. Any other may have come before the session was read.
    if (error instanceof Refusal && error.status !== 403) return redirect(ctx, '/logout');
    throw error;
  }
  if (ctx.status < 400) return;
  if (endpoint === 'end_session')
    showSignOut(ctx, msg("Something is wrong with the app's request, so you will not be sent back to it."));
  else showSignOut(ctx, msg('That page was out of date, so you are still signed in.'), 400);
}
