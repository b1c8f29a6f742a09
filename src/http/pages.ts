import Bowser from 'bowser';
import { Templates } from '../../adapters/templates.ts';
import { formatTime } from '../systems/clock.ts';
import { satisfies } from '../systems/levels.ts';
import type { Assets } from './assets.ts';
import { type Context, withQuery } from './context.ts';
import { csrfToken } from './forms.ts';
import { takeNotice } from './notices.ts';

export interface PageData {
  title: string;
  /** For pages with navigation, rather than one card. */
  wide?: boolean;
  scripts?: string[];
  [name: string]: unknown;
}

export function describeBrowser(userAgent: string | undefined): string {
  const { browser, os } = userAgent ? Bowser.parse(userAgent) : {};
  // A name that Bowser lifted from the header is the sender's own words, and is not shown.
  const known = Object.values(Bowser.BROWSER_MAP).includes(browser?.name ?? '');
  return `${known ? browser!.name : 'An unknown browser'}${os?.name ? ` on ${os.name}` : ''}`;
}

/** Draws views/pages/* inside the layout. */
export class Pages {
  readonly #templates = new Templates();
  readonly #helpers: object;

  constructor({ siteName }: { siteName: string }, assets: Assets) {
    this.#helpers = {
      siteName,
      asset: (name: string) => assets.url(name),
      time: (when: Date | number | string) => formatTime(new Date(when)),
      describeBrowser,
      satisfies,
      withQuery,
    };
  }

  render(ctx: Context, view: string, page: PageData, status = 200): void {
    const { session, refusal, form } = ctx.state;
    const data = {
      ...this.#helpers,
      page,
      session,
      refusal,
      /** Fields draw the refusal beside themselves; the layout draws it if none did. */
      drawn: { refusal: false },
      typed: refusal ? form : undefined,
      notice: takeNotice(ctx),
      path: ctx.path,
      csrf: () => csrfToken(ctx),
    };
    const content = this.#templates.render(`pages/${view}`, data);
    ctx.status = status;
    ctx.type = 'html';
    ctx.body = this.#templates.render('layout', { ...data, content });
  }
}
