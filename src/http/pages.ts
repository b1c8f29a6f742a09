import Bowser from 'bowser';
import { Templates } from '../../adapters/templates.ts';
import { Clock, formatTime } from '../base/clock.ts';
import { satisfies } from '../base/levels.ts';
import { PAGE_SIZE } from '../base/paging.ts';
import { type Member, rolesHeld, statusOf } from '../systems/members/member-fields.ts';
import type { Assets } from './assets.ts';
import { type Context, type PageData, type PageRenderer, withQuery } from './context.ts';
import { csrfToken } from './forms.ts';
import { takeNotice } from './notices.ts';

export function describeBrowser(userAgent: string | undefined): string {
  const { browser, os } = userAgent ? Bowser.parse(userAgent) : {};
  // A name that Bowser lifted from the header is the sender's own words, and is not shown.
  const known = Object.values(Bowser.BROWSER_MAP).includes(browser?.name ?? '');
  return `${known ? browser!.name : 'An unknown browser'}${os?.name ? ` on ${os.name}` : ''}`;
}

/** Draws views/pages/* inside the layout. */
export class Pages implements PageRenderer {
  readonly #templates = new Templates();
  readonly #helpers: object;

  constructor({ siteName }: { siteName: string }, assets: Assets, clock = new Clock()) {
    this.#helpers = {
      siteName,
      asset: (name: string) => assets.url(name),
      time: (when: Date | number | string) => formatTime(new Date(when)),
      today: () => clock.today(),
      rolesHeld: (member: Member) => rolesHeld(member, clock.today()),
      statusOf: (member: Member) => statusOf(member, clock.today()),
      pageSize: PAGE_SIZE,
      describeBrowser,
      satisfies,
      withQuery,
    };
  }

  part(name: string, it: object): string {
    return this.#templates.render(`partials/${name}`, { ...this.#helpers, it });
  }

  render(ctx: Context, view: string, page: PageData, status = 200): void {
    const { session, refusal, form, outdated = [] } = ctx.state;
    const data = {
      ...this.#helpers,
      page,
      session,
      refusal,
      /** Fields draw the refusal beside themselves; the layout draws it if none did. */
      drawn: { refusal: false },
      typed: refusal ? form : undefined,
      outdated,
      notice: takeNotice(ctx),
      path: ctx.path,
      query: Object.fromEntries(new URLSearchParams(ctx.querystring)),
      csrf: () => csrfToken(ctx),
    };
    const content = this.#templates.render(`pages/${view}`, data);
    ctx.status = status;
    ctx.type = 'html';
    ctx.body = this.#templates.render('layout', { ...data, content });
  }
}
