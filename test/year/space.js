// A real portal with its apps and doors, and the requests by which people use them.
import { createHmac } from 'node:crypto';
import { CookieJar } from 'tough-cookie';
import { Clock } from '../../src/base/clock.ts';
import { apiCaller } from '../support/api.js';
import { callAs } from '../support/controller.js';
import { TestPortal } from '../support/portal.js';
import { addProxiedApp } from '../support/proxy.js';
import { until } from '../support/wait.js';
import { travelTo } from '../upgrade/time.js';
import { APPS, LASER_TERM, MINUTE, Model } from './model.js';

/** No lifetime is a multiple of this, so nothing is ever tried at the instant that it ends. */
const TICK = 7 * MINUTE;

const callback = (app) => `https://${app}.test/callback`;

/** A fault or a rate limit must not pass for a refusal. */
export function sound(answer) {
  if (answer.status >= 429) throw new Error(`${answer.url ?? 'The API'} answered ${answer.status}`);
  return answer;
}

/** Ignores when a cookie should lapse, so that it is the portal that has to say no. */
class HoardingJar extends CookieJar {
  setCookie(header, url) {
    return super.setCookie(header.replace(/; (max-age=[1-9]|expires=(?!.*1970))[^;]*/gi, ''), url);
  }

  async clone() {
    return new HoardingJar((await super.clone()).store);
  }
}

/** Its clock stands still between steps, so that a slow machine lives the same year. */
class YearPortal extends TestPortal {
  constructor(model) {
    super();
    this.model = model;
  }

  newClock() {
    const now = () => this.model.now;
    return new Clock(now, () => now() - performance.timeOrigin - performance.now());
  }

  agent() {
    return Object.assign(super.agent(), { jar: new HoardingJar() });
  }
}

export class Space {
  model = new Model(new Date(2040, 0, 9, 9, 0, 30).getTime());
  portal = new YearPortal(this.model);
  /** Everything that anyone was handed. A restore takes none of it back. */
  kept = [];
  /** Members' ids, by name. */
  ids = {};
  #count = 0;
  #comeBack;

  async open() {
    const { portal, model } = this;
    this.pass();
    await portal.start({ LOG_LEVEL: 'warn' });
    for (const role of ['trainer', 'keyholder']) await portal.roles.add(role, '', { showable: true });
    await portal.roles.add('laser', '', { showable: true, managedBy: 'trainer', term: `${LASER_TERM}d` });

    const add = async (app, settings) => {
      const { role, minLevel } = APPS[app];
      const input = { ...(minLevel && { minLevel, redirectUris: callback(app) }), ...settings };
      model.state.secrets[app] = (await portal.apps.add(app, input, [role])).secret;
    };
    for (const app of ['wiki', 'snacks', 'bookings', 'safe']) await add(app);
    for (const door of ['entrance', 'cutter']) await add(door, { protocol: 'controller' });
    await add('forum', { protocol: 'discourse' });
    await portal.allow('member', { scope: ['offline_access'] });
    await portal.allow('laser', { scope: ['laser:use'] });
    this.camera = await addProxiedApp(portal, {}, [APPS.camera.role], 'camera');
    const station = { scopes: 'keyfob:station', stationUrl: 'https://station.test' };
    model.state.secrets.station = (await portal.apps.add('station', station)).secret;
  }

  async close() {
    this.#comeBack();
    await this.portal.stop();
  }

  pass(duration = TICK) {
    this.model.now += Math.ceil(duration / TICK) * TICK;
    this.model.settle();
    // oidc-provider dates its tokens by Date.
    this.#comeBack?.();
    this.#comeBack = travelTo(new Date(this.model.now).toISOString());
  }

  newId(prefix) {
    return `${prefix}${++this.#count}`;
  }

  nameOf(id) {
    return id && (Object.keys(this.ids).find((who) => this.ids[who] === id) ?? id);
  }

  async restart(settings) {
    await this.portal.server.close();
    await this.portal.start(settings);
  }

  /** Who the home page greets, and at what level. */
  async greeting(agent) {
    const home = sound(await agent.get('/', { follow: false }));
    const level = home.find('.lead .badge');
    return level && `${/Person\d+/.exec(home.text)} ${level}`;
  }

  /** The mail with this subject, if any was sent. */
  async mailTo(email, subject) {
    const { outbox, mailbox } = this.portal;
    const arrived = () =>
      mailbox.unread.some((mail) => mail.recipients.includes(email) && subject.test(mail.subject));
    await until(async () => arrived() || !(await outbox.count()).waiting, 'an empty outbox');
    return arrived() ? mailbox.take(email, subject) : undefined;
  }

  async askForLink(email, values) {
    const agent = this.portal.agent();
    const form = await agent.get('/login');
    const waiting = sound(await form.press('Email me a link', { email, ...values }));
    return { agent, waiting, link: (await this.mailTo(email, /^Sign in/))?.link };
  }

  /** Plays the station too. */
  async tap(agent, uid) {
    const flow = (await agent.send('/login/keyfob', { station: 'station' })).arrived.searchParams.get('flow');
    const asked = { grant_type: 'client_credentials', scope: 'keyfob:station' };
    const api = apiCaller(this.portal, (await this.post('station', '/token', asked)).access_token);
    const { redirect } = sound(await api('POST', '/keyfob/tap', { flow, uid, kiosk: '192.0.2.1' })).json;
    if (redirect) sound(await agent.get(redirect, { follow: false }));
  }

  /** What a browser brings back to an app. One that is sent to sign in goes no further. */
  async #arrival(agent, address) {
    const location = sound(await agent.get(address, { follow: false })).headers.get('location');
    const next = location && new URL(location, agent.base);
    if (!next || next.pathname === '/login') return undefined;
    return next.origin === agent.base ? this.#arrival(agent, next) : next.searchParams;
  }

  /** The code that the app gets, if any. */
  async authorize(agent, app, more) {
    const query = { client_id: app, redirect_uri: callback(app), response_type: 'code', scope: 'openid' };
    const arrival = await this.#arrival(agent, `/auth?${new URLSearchParams({ ...query, ...more })}`);
    return arrival?.get('code') ?? undefined;
  }

  async post(app, path, values, secret = this.model.state.secrets[app]) {
    const answer = await fetch(this.portal.address + path, {
      method: 'POST',
      headers: { authorization: `Basic ${btoa(`${app}:${secret}`)}` },
      body: new URLSearchParams(values),
    });
    return sound(answer).json();
  }

  exchange(app, code) {
    return this.post(app, '/token', { grant_type: 'authorization_code', code, redirect_uri: callback(app) });
  }

  async userinfo(token) {
    const headers = { authorization: `Bearer ${token}` };
    return sound(await fetch(`${this.portal.address}/me`, { headers })).json();
  }

  /** Whom the forum is told of, if anyone. */
  async visitForum(agent) {
    const sso = btoa(new URLSearchParams({ nonce: 'n0nce', return_sso_url: callback('forum') }));
    const sig = createHmac('sha256', this.model.state.secrets.forum).update(sso).digest('hex');
    const arrival = await this.#arrival(agent, `/discourse/forum?${new URLSearchParams({ sso, sig })}`);
    return arrival && new URLSearchParams(atob(arrival.get('sso'))).get('name');
  }

  door(door, secret = this.model.state.secrets[door]) {
    return callAs(this.portal, door, secret);
  }
}
