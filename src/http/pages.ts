import Bowser from 'bowser';
import type { Languages, Translator } from '../../adapters/languages.ts';
import { Templates } from '../../adapters/templates.ts';
import { Clock } from '../base/clock.ts';
import { satisfies } from '../base/levels.ts';
import { IMAGE_RULE, type SiteLook } from '../base/look.ts';
import { PAGE_SIZE } from '../base/paging.ts';
import { msg, type Text } from '../base/wording.ts';
import type { Session } from '../systems/access/sessions.ts';
import { type Member, rolesHeld, statusOf } from '../systems/members/member-fields.ts';
import * as activity from './activity.ts';
import type { Assets } from './assets.ts';
import { type Context, type PageData, type PageRenderer, withQuery } from './context.ts';
import { csrfToken } from './forms.ts';
import { languagesAskedFor } from './language.ts';
import { forPages, type PageLook } from './look.ts';
import { takeNotice } from './notices.ts';

export function describeBrowser(userAgent: string | undefined): Text {
  const { browser, os } = userAgent ? Bowser.parse(userAgent) : {};
  // A name that Bowser lifted from the header is the sender's own words, and is not shown.
  const known = Object.values(Bowser.BROWSER_MAP).includes(browser?.name ?? '');
  const name = known ? browser!.name! : msg('An unknown browser');
  return os?.name ? msg('{browser} on {system}', { browser: name, system: os.name }) : name;
}

/** Whoever holds only a fob is not shown its owner's address. */
const nameOf = ({ member, level }: Session): Text =>
  member.name ?? (satisfies(level, 'bronze') ? member.email : msg('the owner of this fob'));

const wordsOf = ({ code, t, html, say, time, day }: Translator): object => ({
  language: code,
  t,
  html,
  say,
  time,
  day,
  describeBrowser: (userAgent?: string) => say(describeBrowser(userAgent)),
});

/** Draws views/pages/* inside the layout. */
export class Pages implements PageRenderer {
  readonly #templates = new Templates();
  readonly #helpers: object;
  readonly #clock: Clock;
  readonly #languages: Languages;
  readonly #looks: { lastSeen: SiteLook };
  #worked?: { from: SiteLook; look: PageLook };

  constructor(
    { siteName }: { siteName: string },
    assets: Assets,
    languages: Languages,
    looks: { lastSeen: SiteLook },
    clock = new Clock(),
  ) {
    this.#languages = languages;
    this.#looks = looks;
    this.#clock = clock;
    this.#helpers = {
      siteName,
      asset: (name: string) => assets.url(name),
      today: () => clock.today(),
      rolesHeld: (member: Member) => rolesHeld(member, clock.today()),
      statusOf: (member: Member) => statusOf(member, clock.today()),
      pageSize: PAGE_SIZE,
      imageRule: IMAGE_RULE,
      activity,
      satisfies,
      withQuery,
    };
  }

  /** Admin pages stay in English. */
  translatorFor(ctx: Context): Translator {
    const english =
      /^\/admin(\/|$)/.test(ctx.path) &&
      ctx.state.session &&
      rolesHeld(ctx.state.session.member, this.#clock.today()).includes('admin');
    return this.#languages.pick(
      english ? 'en' : ctx.state.session?.member.language,
      ...languagesAskedFor(ctx),
    );
  }

  part(name: string, it: object, ctx?: Context): string {
    return this.#templates.render(`partials/${name}`, {
      ...this.#helpers,
      ...wordsOf(ctx ? this.translatorFor(ctx) : this.#languages.pick('en')),
      it,
    });
  }

  render(ctx: Context, view: string, page: PageData, status = 200): void {
    const { session, refusal, form, outdated = [] } = ctx.state;
    const translator = this.translatorFor(ctx);
    const data = {
      ...this.#helpers,
      ...wordsOf(translator),
      page: { ...page, title: translator.say(page.title) },
      session,
      signedInAs: session && translator.say(nameOf(session)),
      refusal: refusal && { ...refusal, message: translator.say(refusal.text) },
      typed: refusal ? form : undefined,
      outdated,
      notice: takeNotice(ctx),
      path: ctx.path,
      query: Object.fromEntries(new URLSearchParams(ctx.querystring)),
      csrf: () => csrfToken(ctx),
    };
    const draw = (): string => {
      /** Fields draw the refusal beside themselves; the layout draws it if none did. */
      const all = { ...data, view, look: this.#look(), drawn: { refusal: false } };
      return this.#templates.render('layout', {
        ...all,
        content: this.#templates.render(`pages/${view}`, all),
      });
    };
    const [look, body] = [this.#looks.lastSeen, draw()];
    ctx.status = status;
    ctx.type = 'html';
    ctx.body = body;
    ctx.state.redraw = () => {
      if (ctx.body === body && this.#looks.lastSeen !== look) ctx.body = draw();
    };
  }

  #look(): PageLook {
    const look = this.#looks.lastSeen;
    if (this.#worked?.from !== look) this.#worked = { from: look, look: forPages(look) };
    return this.#worked.look;
  }
}
