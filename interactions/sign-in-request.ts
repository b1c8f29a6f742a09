// A sign-in's purpose travels in the URL, so a sign-in page never expires. Editing it gains nothing:
// whatever sent the member to sign in checks the session again when they return.
import { isLevel } from '../src/base/levels.ts';
import { type Context, queryValue, redirect, withQuery } from '../src/http/context.ts';
import { meets, type Need } from '../src/systems/access/admission.ts';
import type { Session } from '../src/systems/access/sessions.ts';
import type { SignInRequest } from '../src/systems/sign-in/magic-links.ts';

/** A path on this site, or the fallback. */
function localPath(text: string, fallback = '/'): string {
  const base = 'http://portal.invalid';
  const url = text.startsWith('/') && text.length <= 4000 ? URL.parse(text, base) : null;
  return url?.origin === base && !url.pathname.startsWith('//') ? url.pathname + url.search : fallback;
}

export function readSignInRequest(ctx: Context): SignInRequest {
  const level = queryValue(ctx, 'level');
  return {
    next: localPath(queryValue(ctx, 'next')),
    level: isLevel(level) ? level : 'plastic',
    since: Number(queryValue(ctx, 'since')) || undefined,
    app: queryValue(ctx, 'app').slice(0, 100) || undefined,
    hint: queryValue(ctx, 'hint').slice(0, 254) || undefined,
  };
}

export function signInUrl(
  { next, level, since, app, hint }: SignInRequest,
  path = '/login',
  more = {},
): string {
  return withQuery(path, {
    next: next === '/' ? undefined : next,
    level: level === 'plastic' ? undefined : level,
    since,
    app,
    hint,
    ...more,
  });
}

/** On to where the member was going, or back to the sign-in page for what is still missing. */
export function carryOn(ctx: Context, request: SignInRequest): void {
  redirect(ctx, meets(ctx.state.session, request) ? request.next : signInUrl(request));
}

/** The session, if it is strong enough. Otherwise sends the member to sign in, and then to `next`. */
export function sessionOrSignIn(ctx: Context, need: Need, next: string): Session | undefined {
  if (meets(ctx.state.session, need)) return ctx.state.session;
  redirect(ctx, signInUrl({ ...need, next }));
  return undefined;
}
