// A visitor's request to an app, as that app's proxy describes it, and the cookies of the app's host.
import { SECOND } from '../base/clock.ts';
import type { Context } from './context.ts';

/** What the proxy says was asked for, as scheme://host. */
export function forwardedOrigin(ctx: Context): string {
  const host = ctx.get('X-Forwarded-Host');
  // A Caddy in front of the portal puts our own name there, so the printed settings say it a second way.
  if (host === ctx.host) return ctx.get('X-Portal-Origin');
  return `${ctx.get('X-Forwarded-Proto')}://${host}`;
}

export const isOrigin = (text: string, origin: string): boolean => URL.parse(text)?.href === `${origin}/`;

/** Joined as text, so that no path can name another host. */
export const addressOn = (origin: string, path: string): URL | null =>
  path.startsWith('/') ? URL.parse(origin + path) : null;

/** Browsers send Sec-Fetch-Dest only to https and localhost. */
export function isNavigation(ctx: Context): boolean {
  const destination = ctx.get('Sec-Fetch-Dest');
  return destination ? destination === 'document' : ctx.get('Accept').includes('text/html');
}

/** SameSite lets a sibling subdomain post and open WebSockets with the cookie, and such apps check nothing. */
export function isFromAnotherSite(ctx: Context, origin: string): boolean {
  return ![origin, ''].includes(ctx.get('Origin')) && ctx.get('Sec-Fetch-Site') !== 'same-origin';
}

/** Host-only, and Secure if the app is, whatever the portal is. */
export class AppCookies {
  readonly #ctx: Context;
  readonly #secure: boolean;
  readonly #prefix: string;

  constructor(ctx: Context, secure: boolean) {
    this.#ctx = ctx;
    this.#secure = secure;
    this.#prefix = `${secure ? '__Host-' : ''}portal_`;
  }

  /** Those that hold one of our tokens, by name. */
  all(): Map<string, string> {
    const pairs = this.#ctx.get('Cookie').split(';');
    return new Map(
      pairs.flatMap((pair) => {
        const [, name, token] = /^ ?([\w.-]+)=([0-9a-f]{64})$/.exec(pair) ?? [];
        return name?.startsWith(this.#prefix) ? [[name.slice(this.#prefix.length), token!]] : [];
      }),
    );
  }

  /** One for each answer, which is all that nginx passes on. Without a lifetime, it ends with the browser. */
  set(name: string, value: string, lifetime?: number): void {
    const maxAge = lifetime === undefined ? '' : `; Max-Age=${Math.floor(lifetime / SECOND)}`;
    const flags = `Path=/; HttpOnly; SameSite=Lax${this.#secure ? '; Secure' : ''}${maxAge}`;
    this.#ctx.set('Set-Cookie', `${this.#prefix}${name}=${value}; ${flags}`);
  }
}
