// Issuer discovery (RFC 7033). The answer is the same for any address, so it tells nobody who is a member.
import { Refusal } from '../base/refusal.ts';
import { type Context, queryValue } from '../http/context.ts';

export const WEBFINGER = '/.well-known/webfinger';

const ISSUER_LINK = 'http://openid.net/specs/connect/1.0/issuer';
const MAX_RESOURCE = 2000;

export function answerWebFinger(ctx: Context, issuer: string): void {
  Object.assign(ctx.state, { route: 'webfinger', answersJson: true });
  ctx.set('Access-Control-Allow-Origin', '*');
  if (ctx.method !== 'GET' && ctx.method !== 'HEAD')
    throw new Refusal(`${ctx.path} does not answer ${ctx.method}.`, { status: 405 });
  const subject = queryValue(ctx, 'resource');
  if (!subject || subject.length > MAX_RESOURCE)
    throw new Refusal(
      `Give one resource of at most ${MAX_RESOURCE} characters, such as acct:ada@example.org.`,
    );
  const wanted = [ctx.query.rel ?? ISSUER_LINK].flat().includes(ISSUER_LINK);
  ctx.body = { subject, links: wanted ? [{ rel: ISSUER_LINK, href: issuer }] : [] };
  ctx.type = 'application/jrd+json';
}
