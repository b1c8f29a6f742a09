import { hash } from 'node:crypto';
import type { Middleware } from './context.ts';

// No form-action: Chromium applies it to every redirect after a form, and those end at members' apps.
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

/** A page on an app's own host cannot load our stylesheets, so it carries this one, and its policy allows no other. */
export const BARE_STYLE =
  'body{max-width:34rem;margin:2rem auto;padding:0 1rem;font:1rem/1.5 system-ui,sans-serif;overflow-wrap:anywhere}h1{font-size:1.5rem;line-height:1.25}';

export const BARE_POLICY = CONTENT_SECURITY_POLICY.replace(
  "style-src 'self'",
  `style-src 'sha256-${hash('sha256', BARE_STYLE, 'base64')}'`,
);

export function securityHeaders({ local }: { local: boolean }): Middleware {
  const headers = Object.entries({
    'Content-Security-Policy': CONTENT_SECURITY_POLICY,
    'X-Frame-Options': 'DENY',
    'X-Content-Type-Options': 'nosniff',
    // Links hold secrets. `no-referrer` would also blank the Origin of form_post responses.
    'Referrer-Policy': 'strict-origin',
    'Cache-Control': 'no-store',
    ...(!local && { 'Strict-Transport-Security': 'max-age=31536000' }),
  });
  return (ctx, next) => {
    for (const [name, value] of headers) ctx.res.setHeader(name, value);
    return next();
  };
}
