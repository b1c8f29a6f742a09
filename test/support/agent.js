import { parse } from 'node-html-parser';
import { CookieJar } from 'tough-cookie';

const squash = (text) => text.replace(/\s+/g, ' ').trim();

class Page {
  constructor(agent, url, response, body) {
    Object.assign(this, { agent, url, body, status: response.status, headers: response.headers });
    this.dom = parse(body, { blockTextElements: { script: true, style: true } });
  }

  find(selector) {
    const element = this.dom.querySelector(selector);
    return element ? squash(element.textContent) : undefined;
  }

  value(name) {
    const element = this.dom.querySelector(`[name=${name}]`);
    return element?.tagName === 'TEXTAREA' ? element.textContent : element?.getAttribute('value');
  }

  get title() {
    return this.find('h1');
  }

  get text() {
    return this.find('main') ?? this.body;
  }

  get alert() {
    return this.find('[role=alert]');
  }

  #named(selector, label) {
    const found = this.dom
      .querySelectorAll(selector)
      .find((element) => [squash(element.textContent), element.getAttribute('aria-label')].includes(label));
    if (!found) throw new Error(`No "${label}" on ${this.url} (${this.status}): ${this.text}`);
    return found;
  }

  /** What pressing this button would send. */
  form(label, values = {}) {
    const button = this.#named('button', label);
    const form = button.closest('form');
    const sent = {};
    for (const input of [...form.querySelectorAll('input[name], textarea, select'), button]) {
      const name = input.getAttribute('name');
      if (!name || (/checkbox|radio/.test(input.getAttribute('type')) && !input.hasAttribute('checked')))
        continue;
      const source = input.querySelector('option[selected]') ?? input.querySelector('option') ?? input;
      (sent[name] ??= []).push(
        input.tagName === 'TEXTAREA' ? input.textContent : (source.getAttribute('value') ?? ''),
      );
    }
    const action = button.getAttribute('formaction') ?? form.getAttribute('action') ?? '';
    return {
      url: new URL(action, this.url),
      values: { ...sent, ...values },
      multipart: form.hasAttribute('enctype'),
    };
  }

  press(label, values) {
    const { url, values: sent, multipart } = this.form(label, values);
    return this.agent.post(url, sent, { multipart });
  }

  follow(label) {
    return this.agent.get(new URL(this.#named('a', label).getAttribute('href'), this.url));
  }
}

/** A browser without JavaScript: real HTTP, cookies, redirects and forms. It stops at the door of an app. */
export class Agent {
  jar = new CookieJar();
  headers = {};
  /** Where a URL is really sent, as a proxy or load balancer would. */
  route = (url) => url;

  constructor(base, headers = {}) {
    this.base = base;
    this.headers = headers;
  }

  async request(address, { method = 'GET', body, headers, follow = true } = {}, hops = 0) {
    const url = new URL(address, this.base);
    if (hops > 12) throw new Error(`Redirect loop at ${url}`);
    const cookie = await this.jar.getCookieString(url.href);
    const response = await fetch(this.route(url), {
      method,
      body,
      redirect: 'manual',
      headers: { accept: 'text/html', ...(cookie && { cookie }), ...this.headers, ...headers },
    });
    for (const header of response.headers.getSetCookie()) await this.jar.setCookie(header, url.href);
    const page = new Page(this, url, response, await response.text());
    const location = response.headers.get('location');
    if (!location || !follow) return page;
    const next = new URL(location, url);
    if (next.hostname.endsWith('.test') && next.origin !== this.base)
      return Object.assign(page, { arrived: next });
    return this.request(next, {}, hops + 1);
  }

  get(url, options) {
    return this.request(url, options);
  }

  post(url, values, { multipart, ...options } = {}) {
    const body = multipart ? new FormData() : new URLSearchParams();
    for (const [name, value] of Object.entries(values))
      for (const item of [value].flat()) body.append(name, item);
    return this.request(url, { method: 'POST', body, ...options });
  }

  async cookie(name) {
    return (await this.jar.getCookies(this.base)).find(({ key }) => key.endsWith(`portal_${name}`));
  }

  /** Posts straight to a route, with a valid CSRF token. */
  async send(url, values = {}, options) {
    if (!(await this.cookie('csrf'))) await this.get('/login?level=gold&since=9e15');
    return this.post(url, { csrf: (await this.cookie('csrf')).value, ...values }, options);
  }

  /** Another browser holding copies of this one's cookies. */
  async copy() {
    return Object.assign(new Agent(this.base, this.headers), {
      jar: await this.jar.clone(),
      route: this.route,
    });
  }
}
