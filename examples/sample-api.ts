// An API that trusts the portal's access tokens. It needs only the portal's public keys.
import { Router } from '@koa/router';
import { createRemoteJWKSet, type JWTPayload, jwtVerify } from 'jose';
import type { Context } from 'koa';

const UNLOCK_MAX_AGE = 300;

function refuse(ctx: Context, status: number, error: string, more = ''): void {
  ctx.status = status;
  ctx.set('WWW-Authenticate', `Bearer error="${error}"${more}`);
  ctx.body = { error };
}

export function sampleApi(issuer: string, jwksUri: string): Router<{ token: JWTPayload }> {
  const keys = createRemoteJWKSet(new URL(jwksUri));
  const api = new Router<{ token: JWTPayload }>({ prefix: '/api' });

  api.use(async (ctx, next) => {
    const jwt = ctx.get('Authorization').replace(/^Bearer /i, '');
    const checks = { issuer, audience: 'hackspace', typ: 'at+jwt' };
    const verified = await jwtVerify(jwt, keys, checks).catch(() => undefined);
    // A token with `cnf` is bound to a key, and must not pass as a bearer token.
    if (!verified || verified.payload.cnf) return refuse(ctx, 401, 'invalid_token');
    // A fob can be copied, so it is not enough here. A client's own token has no `acr`.
    if (verified.payload.acr === 'plastic')
      return refuse(ctx, 401, 'insufficient_user_authentication', ', acr_values="bronze"');
    ctx.state.token = verified.payload;
    await next();
  });

  api.post('/send-email', (ctx) => {
    const { sub, scope } = ctx.state.token;
    if (!String(scope).split(' ').includes('email:send')) {
      return refuse(ctx, 403, 'insufficient_scope', ', scope="email:send"');
    }
    ctx.body = { message: `The API would now send an email for member ${sub}.` };
  });

  // RFC 9470: the API says what kind of sign-in it wants, and the app goes and gets it.
  api.post('/unlock', (ctx) => {
    const { acr, auth_time } = ctx.state.token;
    if (acr !== 'gold' || Date.now() / 1000 - Number(auth_time) > UNLOCK_MAX_AGE) {
      return refuse(
        ctx,
        401,
        'insufficient_user_authentication',
        `, acr_values="gold", max_age="${UNLOCK_MAX_AGE}"`,
      );
    }
    ctx.body = { message: 'The API would now unlock the server room.' };
  });

  // RFC 9396: the token carries exactly what the member approved.
  const charged = new Set<unknown>();
  api.post('/charge', (ctx) => {
    const { authorization_details: details = [], jti } = ctx.state.token;
    const charge = (details as { type: string; amount: string }[]).find(({ type }) => type === 'charge');
    if (!charge || charged.has(jti)) return refuse(ctx, 403, 'insufficient_scope');
    charged.add(jti);
    ctx.body = { message: `The API would now charge £${charge.amount}.` };
  });

  return api;
}
