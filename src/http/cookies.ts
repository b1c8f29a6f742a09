import { formatReference, parseReference, type Reference } from '../base/secrets.ts';
import { FLOW_LIFETIME } from '../systems/records/flows.ts';
import type { Context } from './context.ts';

// The prefix stops an app on a sibling subdomain from planting one of our cookies.
const fullName = (ctx: Context, name: string): string => `${ctx.secure ? '__Host-' : ''}portal_${name}`;

export function readCookie(ctx: Context, name: string): string | undefined {
  // Not ctx.cookies, which keeps a pattern in memory for every name that it is ever asked for.
  const prefix = `${fullName(ctx, name)}=`;
  return ctx
    .get('Cookie')
    .split(';')
    .map((pair) => pair.trim())
    .find((pair) => pair.startsWith(prefix))
    ?.slice(prefix.length);
}

/** Without a lifetime, the cookie lasts until the browser closes. */
export function writeCookie(ctx: Context, name: string, value: string | null, lifetime?: number): void {
  ctx.cookies.set(fullName(ctx, name), value, {
    httpOnly: true,
    sameSite: 'lax',
    secure: ctx.secure,
    signed: false,
    overwrite: true,
    maxAge: lifetime,
  });
}

// A cookie for each flow, so that two tabs can each finish their own.
const flowCookie = (id: string): string => `flow_${id.slice(0, 8)}`;

export function rememberFlow(ctx: Context, reference: Reference): void {
  writeCookie(ctx, flowCookie(reference.id), formatReference(reference), 2 * FLOW_LIFETIME);
}

export function recallFlow(ctx: Context, id = ''): Reference | undefined {
  const reference = parseReference(readCookie(ctx, flowCookie(id)));
  return reference?.id === id ? reference : undefined;
}
