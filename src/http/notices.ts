// A line for the next page to show. It travels in a cookie, so no link can put words on our pages.
import { MINUTE } from '../base/clock.ts';
import { Refusal } from '../base/refusal.ts';
import type { Text } from '../base/wording.ts';
import { type Context, redirect } from './context.ts';
import { readCookie, writeCookie } from './cookies.ts';

export interface Notice {
  text: string;
  bad: boolean;
}

export function redirectWithNotice(ctx: Context, location: string, news: Text | Refusal): void {
  const { say } = ctx.pages.translatorFor(ctx);
  const text = news instanceof Refusal ? `!${say(news.text)}` : `+${say(news)}`;
  writeCookie(ctx, 'notice', Buffer.from(text.slice(0, 500)).toString('base64url'), MINUTE);
  redirect(ctx, location);
}

export function takeNotice(ctx: Context): Notice | undefined {
  const text = Buffer.from(readCookie(ctx, 'notice') ?? '', 'base64url').toString();
  if (!text) return undefined;
  writeCookie(ctx, 'notice', null);
  return { text: text.slice(1), bad: text.startsWith('!') };
}
