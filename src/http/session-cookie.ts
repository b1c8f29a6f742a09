import { formatReference, parseReference } from '../base/secrets.ts';
import type { Session } from '../systems/access/sessions.ts';
import type { Systems } from '../systems/index.ts';
import type { Context, Middleware } from './context.ts';
import { readCookie, writeCookie } from './cookies.ts';

type Needs = Pick<Systems, 'sessions' | 'config' | 'acting'>;

/** Whether the last session in this browser was on a shared computer. Forgotten when the browser closes. */
export const wasShared = (ctx: Context): boolean => Boolean(readCookie(ctx, 'shared'));

export const isPageLoad = (ctx: Context): boolean => ['', 'document'].includes(ctx.get('Sec-Fetch-Dest'));

/** Requests that a page can make with nobody there. An authorization is judged once its `prompt` is known. */
const isUnattended = (ctx: Context): boolean =>
  !isPageLoad(ctx) ||
  /^\/(auth$|join\/wait\/|login\/(passkey\/options|wait\/))/.test(ctx.path) ||
  ctx.query.prompt === 'none';

export function useSession(ctx: Context, { acting, config }: Needs, session: Session): void {
  ctx.state.session = session;
  acting.origin.actor = `member:${session.member.id}`;
  if (session.newCookie) {
    writeCookie(
      ctx,
      'session',
      formatReference(session.newCookie),
      session.shared ? undefined : config.sessionTtl,
    );
    if (session.shared !== wasShared(ctx)) writeCookie(ctx, 'shared', session.shared ? '1' : null);
  }
}

/** Call this after reading the body, which its sender could hold back until the session has ended. */
export async function resumeSession(ctx: Context, systems: Needs): Promise<void> {
  const reference = parseReference(readCookie(ctx, 'session'));
  ctx.state.session = reference && (await systems.sessions.resume(reference, isUnattended(ctx)));
  if (ctx.state.session) useSession(ctx, systems, ctx.state.session);
}

export function loadSession(systems: Needs): Middleware {
  return async (ctx, next) => {
    await resumeSession(ctx, systems);
    await next();
  };
}

export async function signOut(ctx: Context, { sessions }: Needs): Promise<void> {
  const { session } = ctx.state;
  if (session) await sessions.end(session.id, session.member.id);
  ctx.state.session = undefined;
  writeCookie(ctx, 'session', null);
}
