// An API that trusts the portal's access tokens. It needs only the portal's public keys.
import { Router, type RouterMiddleware } from '@koa/router';
import { createRemoteJWKSet, type JWTPayload, jwtVerify } from 'jose';
import type { Context } from 'koa';

const UNLOCK_MAX_AGE = 300;
const METADATA = '/.well-known/oauth-protected-resource';

export function sampleApi(issuer: string, jwksUri: string, appUrl?: string): Router<{ token: JWTPayload }> {
  const keys = createRemoteJWKSet(new URL(jwksUri));
  const api = new Router<{ token: JWTPayload }>();
  const urlOf = (ctx: Context, path: string): string => new URL(path, appUrl ?? ctx.href).href;

  function refuse(ctx: Context, status: number, error: string, more = ''): void {
    ctx.status = status;
    ctx.set(
      'WWW-Authenticate',
      `Bearer error="${error}"${more}, resource_metadata="${urlOf(ctx, METADATA + ctx.path)}"`,
    );
    ctx.body = { error };
  }

  // RFC 9728: a client that has only our address learns where to sign in. `resource` must be what it called.
  api.get([METADATA, `${METADATA}/api{/:action}`], (ctx) => {
    ctx.body = {
      resource: urlOf(ctx, ctx.path.slice(METADATA.length) || '/').replace(/\/$/, ''),
      authorization_servers: [issuer],
      scopes_supported: ['email:send'],
      bearer_methods_supported: ['header'],
    };
  });

  const checkToken: RouterMiddleware<{ token: JWTPayload }> = async (ctx, next) => {
    const jwt = ctx.get('Authorization').replace(/^Bearer /i, '');
    // A token is for all of the space's APIs, or for this one by its address. The Host header proves nothing.
    const audience = [
      'hackspace',
      ...(appUrl ? [new URL(appUrl).origin, urlOf(ctx, '/api'), urlOf(ctx, ctx.path)] : []),
    ];
    const checks = { issuer, audience, typ: 'at+jwt' };
    const verified = await jwtVerify(jwt, keys, checks).catch(() => undefined);
    // A token with `cnf` is bound to a key, and must not pass as a bearer token.
    if (!verified || verified.payload.cnf) return refuse(ctx, 401, 'invalid_token');
    // A fob can be copied, so it is not enough here. A client's own token has no `acr`.
    if (verified.payload.acr === 'plastic')
      return refuse(ctx, 401, 'insufficient_user_authentication', ', acr_values="bronze"');
    ctx.state.token = verified.payload;
    await next();
  };

  api.get('/api', checkToken, (ctx) => {
    ctx.body = { message: `Hello, ${ctx.state.token.sub}.` };
  });

  api.post('/api/send-email', checkToken, (ctx) => {
    const { sub, scope } = ctx.state.token;
    if (!String(scope).split(' ').includes('email:send')) {
      return refuse(ctx, 403, 'insufficient_scope', ', scope="email:send"');
    }
    ctx.body = { message: `The API would now send an email for member ${sub}.` };
  });

  // RFC 9470: the API says what kind of sign-in it wants, and the app goes and gets it.
  api.post('/api/unlock', checkToken, (ctx) => {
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
  api.post('/api/charge', checkToken, (ctx) => {
    const { authorization_details: details = [], jti } = ctx.state.token;
    const charge = (details as { type: string; amount: string }[]).find(({ type }) => type === 'charge');
    if (!charge || charged.has(jti)) return refuse(ctx, 403, 'insufficient_scope');
    charged.add(jti);
    ctx.body = { message: `The API would now charge £${charge.amount}.` };
  });

  return api;
}
