import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { Languages } from '../../adapters/languages.ts';
import { msg } from '../../src/base/wording.ts';
import { addAuthenticator, useChromium } from '../support/chromium.js';
import { enrolPasskey, goldAgent } from '../support/factors.js';
import { scratchFolder, usePortal } from '../support/portal.js';
import { PSEUDO, usePseudoLanguage } from '../support/pseudo-language.js';
import { addStation } from '../guards/station.js';

const languageOf = (page) => /<html lang="([^"]*)"/.exec(page.body ?? page.html)[1];

describe('choosing a language', () => {
  const portal = usePortal({ DEFAULT_LANGUAGE: 'nl' });
  const browser = (wish) => portal.agent({ 'accept-language': wish });

  async function askForLink(page, { email }) {
    await page.agent.send('/login', { email });
    return portal.mailbox.take(email, /./);
  }

  async function signedIn(wish, member) {
    const agent = browser(wish);
    await agent.send((await askForLink({ agent }, member)).link);
    return agent;
  }

  it("prints the join poster in DEFAULT_LANGUAGE, whatever the admin's is", async () => {
    const admin = await signedIn('en', await portal.addMember({}, ['admin']));
    await enrolPasskey(admin);
    const { id } = await portal.joinLinks.add({ until: '2099-03-31' });
    const page = await admin.get(`/admin/joining/links/${id}`);
    expect(languageOf(page)).to.equal('en');
    expect(page.find('h1[lang=nl]')).to.equal('Word lid van Hackspace Portal');
    expect(page.find('.poster[lang=nl]')).to.include('Richt de camera').and.include('tot en met 31 mrt 2099');
  });

  it('follows Accept-Language, and then DEFAULT_LANGUAGE', async () => {
    for (const [wish, language] of [
      ['de', 'de'],
      ['en-US,en;q=0.9', 'en'],
      ['FR-ca', 'fr'],
      ['pl, de;q=0.5, es;q=0.8', 'es'],
      ['de;q=0, fr;q=0.1', 'fr'],
      ['pl', 'nl'],
      ['*', 'nl'],
      ['', 'nl'],
      ['constructor, __proto__;q=x', 'nl'],
      ['de-a-b-c-, en-1;q=1.2.3', 'de'],
      ['x'.repeat(5000), 'nl'],
    ])
      expect(languageOf(await browser(wish).get('/login')), wish).to.equal(language);
  });

  it("puts an app's ui_locales first, through its whole sign-in, until another app asks", async () => {
    const [app, agent, member] = [
      await portal.addApp({ consent: true }),
      browser('de'),
      await portal.addMember(),
    ];
    const start = await app.visit(agent, { ui_locales: 'pl fr-CA es' });
    const mail = await askForLink(start, member);
    const pages = [start, mail, await agent.get(mail.link)];
    await agent.send(mail.link);
    pages.push(await agent.get(start.url));
    expect(pages.at(-1).url.pathname).to.include('/interaction/');
    expect(pages.map(languageOf)).to.deep.equal(['fr', 'fr', 'fr', 'fr']);

    expect(languageOf(await app.visit(agent))).to.equal('de');
    expect(languageOf(await app.visit(agent, { ui_locales: 'pl "><;\r\n' }))).to.equal('de');
    const refused = await app.visit(agent, { ui_locales: 'es', redirect_uri: 'https://other.test/' });
    expect([refused.status, languageOf(refused)]).to.deep.equal([400, 'es']);
  });

  it("puts a member's choice before everything, on pages, in mail and at the fob station", async () => {
    const [app, member] = [await portal.addApp({ consent: true }), await portal.addMember()];
    const agent = await signedIn('de', member);
    await portal.members.setLanguage(member.id, 'es');
    expect(languageOf(await app.visit(agent, { ui_locales: 'fr' }))).to.equal('es');
    const { arrived } = await (await addStation(portal)).open(agent);
    expect(arrived.searchParams.get('ui_locales')).to.equal('es');

    // The waiting page must not give away that the address is a member's.
    const stranger = browser('de');
    expect(languageOf(await stranger.send('/login', { email: member.email }))).to.equal('de');
    expect(languageOf(await portal.mailbox.take(member.email, /./))).to.equal('es');
  });

  it("does not mail an approver in the applicant's language", async () => {
    const [admin, agent] = [await portal.addMember({}, ['admin']), browser('fr')];
    const link = await portal.joinLinks.add();
    await agent.send(link.url, { name: 'Ada', email: 'ada@example.org' });
    const confirmation = await portal.mailbox.take('ada@example.org', /./);
    await agent.send(confirmation.link);
    const news = await portal.mailbox.take(admin.email, /./);
    expect([confirmation, news].map(languageOf)).to.deep.equal(['fr', 'nl']);
  });

  it('falls back when the chosen language has been removed', async () => {
    const member = await portal.addMember();
    await portal.members.setLanguage(member.id, 'tlh');
    expect(languageOf(await (await signedIn('de', member)).get('/'))).to.equal('de');
  });

  it('lists its languages in discovery', async () => {
    const { endpoints } = await portal.addApp();
    expect(endpoints.ui_locales_supported).to.include.members(['en', 'de', 'es', 'fr', 'nl']);
  });
});

describe('what stays in English', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  usePseudoLanguage(portal);

  it('answers apps and the API the same in any language', async () => {
    const app = await portal.addApp({
      grants: 'authorization_code client_credentials',
      scopes: 'keyfob:station',
    });
    const authorization = `Bearer ${(await app.ownToken('keyfob:station')).access_token}`;
    const tap = (values) => ({ method: 'POST', headers: { authorization }, body: JSON.stringify(values) });
    for (const [path, options, english] of [
      ['/api/v1/keyfob/tap', tap({ uid: '1' }), 'A fob number is'],
      ['/api/v1/keyfob/tap', tap({ uid: '1E000001' }), 'This fob request is finished'],
      ['/api/v1/nothing', {}, 'There is no'],
      ['/token', { method: 'POST', body: new URLSearchParams({ code: '1'.repeat(60_000) }) }, 'larger than'],
      ['/token', { method: 'POST', body: new URLSearchParams({ code: '\0' }) }, 'NUL character'],
      ['/nothing', { headers: { accept: 'application/json' } }, 'There is no page'],
    ]) {
      const { body } = await portal.agent(PSEUDO).request(`${path}?ui_locales=qps`, options);
      expect(body).to.include(english);
      expect(body).to.equal((await portal.agent().request(path, options)).body);
    }

    const agent = portal.agent(PSEUDO);
    const { url } = await app.visit(agent, { ui_locales: 'qps' });
    const { arrived } = await agent.send(url.searchParams.get('next').replace('?', '/cancel?'));
    expect(arrived.searchParams.get('error_description')).to.equal('the member declined');
  });

  it('keeps admin pages in English', async () => {
    const admin = await goldAgent(portal);
    await portal.members.setLanguage(admin.member.id, 'qps');
    const page = await admin.get('/admin/members');
    expect([page.status, languageOf(page), page.body.includes('⟦')]).to.deep.equal([200, 'en', false]);
    expect(languageOf(await admin.get('/'))).to.equal('qps');
  });

  it("translates what the passkey script says, and the portal's refusals to it", async () => {
    const page = await newBrowser({ extraHTTPHeaders: PSEUDO });
    await addAuthenticator(page);
    await page.goto(`${portal.issuer}/login?ui_locales=qps`);
    await page.click('[data-passkey] button');
    await page.getByText('⟦The passkey prompt was closed').waitFor();
    await page.context().clearCookies();
    await page.click('[data-passkey] button');
    await page.getByText('⟦This form is out of date').waitFor();
  });
});

describe('language files', () => {
  function load(name, contents, usual) {
    const folder = scratchFolder();
    mkdirSync(folder);
    writeFileSync(join(folder, name), contents);
    return new Languages(usual, folder);
  }
  const italian = (table) => load('it.json', JSON.stringify(table)).pick('it');

  it('adds a language for a file, as an editor may have saved it', () => {
    const languages = load('pt_BR.json', '\ufeff{"Sign in": "Entrar"}\r\n');
    expect(languages.codes).to.deep.equal(['en', 'pt-br']);
    expect(languages.pick('pt-BR').t('Sign in')).to.equal('Entrar');
    expect(load('._it.json', '\0').codes).to.deep.equal(['en']);
  });

  it('names a file that is broken', () => {
    for (const [name, contents, problem] of [
      ['it.json', '{"Sign in": "Accedi",}', 'cannot be read as JSON'],
      ['it.json', '', 'cannot be read as JSON'],
      ['it.json', Buffer.from('{"Yes": "Sì"}', 'latin1'), 'cannot be read as JSON in UTF-8'],
      ['it.json', 'null', 'must be one JSON object'],
      ['it.json', '{"Sign in": 1}', 'has something other than text for "Sign in"'],
      ['italiano.json', '{}', 'must be named by its language code'],
    ])
      expect(() => load(name, contents)).to.throw(`${name} ${problem}`);
  });

  it('refuses a DEFAULT_LANGUAGE that has no file', () => {
    expect(() => load('it.json', '{}', 'pl')).to.throw('DEFAULT_LANGUAGE: Use one of en, it.');
  });

  it('shows English for a translation that is missing, empty or malformed', () => {
    for (const translation of [undefined, '', 'Apri {app', 'Apri {applicazione}', '<i>{app}</i>'])
      expect(italian({ 'Open {app}': translation }).t('Open {app}', { app: 'Wiki' })).to.equal('Open Wiki');
  });

  it("keeps users' text, and a translator's, as text", () => {
    const { html, say } = italian({ 'Ask <b>{name}</b>': "Chiedi & '<i>' <b>{name}</b>" });
    const name = "<b>{name}</b> '{";
    expect(html('Ask <b>{name}</b>', { name })).to.equal(
      'Chiedi &amp; &lt;i&gt; <strong>&lt;b&gt;{name}&lt;/b&gt; &#39;{</strong>',
    );
    expect([say(name), say(msg('Open {name}', { name }))]).to.deep.equal([name, `Open ${name}`]);
  });

  it("writes days in the reader's language and region", () => {
    const languages = load('it.json', '{}');
    expect(['it', 'en', 'en-US'].map((wish) => languages.pick(wish).day('2026-01-31'))).to.deep.equal([
      '31 gen 2026',
      '31 Jan 2026',
      'Jan 31, 2026',
    ]);
  });
});
