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
