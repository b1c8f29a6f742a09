// An API that trusts the portal's access tokens. It needs only the portal's public keys.
import { createRemoteJWKSet, jwtVerify } from 'jose';
import type { Context } from 'koa';

export function sendEmailApi(issuer: string, jwksUri: string): (ctx: Context) => Promise<void> {
  const keys = createRemoteJWKSet(new URL(jwksUri));

  return async (ctx) => {
    const refuse = (status: number, error: string, more = ''): void => {
      ctx.status = status;
      ctx.set('WWW-Authenticate', `Bearer error="${error}"${more}`);
      ctx.body = { error };
    };
    const token = ctx.get('Authorization').replace(/^Bearer /i, '');
    const verified = await jwtVerify(token, keys, { issuer, audience: 'hackspace', typ: 'at+jwt' }).catch(
      () => undefined,
    );
    if (!verified) return refuse(401, 'invalid_token');

    const { sub, scope } = verified.payload;
    if (!String(scope).split(' ').includes('email:send'))
      return refuse(403, 'insufficient_scope', ', scope="email:send"');
    ctx.body = { allowed: true, message: `The API would now send an email for member ${sub}.` };
  };
}
