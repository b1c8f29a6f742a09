import { writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { goldAgent, startStation } from '../support/factors.js';
import { newDatabase, scratchFolder, usePortal } from '../support/portal.js';
import { command, commandJson, serve } from '../support/process.js';
import { Relay } from '../support/relay.js';
import { FULL_LOOK, NO_LOOK, png, svg, upload } from './images.js';

const attribute = (page, selector, name) => page.dom.querySelector(selector)?.getAttribute(name);
const download = async (page, path) =>
  Buffer.from(await (await fetch(new URL(path, page.url))).arrayBuffer());

async function expectFullLook(page) {
  expect(
    page.dom.querySelectorAll('footer a').map((link) => [link.text, link.getAttribute('href')]),
  ).to.deep.equal([
    ['Contact', 'mailto:hello@space.example'],
    ['Privacy', 'https://space.example/privacy'],
  ]);
  expect(await download(page, attribute(page, '.logo', 'src'))).to.deep.equal(FULL_LOOK.logo);
  const css = await download(page, attribute(page, '[rel=stylesheet][href^="/look/"]', 'href'));
  expect(css.toString()).to.include('--fill:#ffcc00');
}

function fileWith(bytes) {
  const path = `${scratchFolder()}.png`;
  writeFileSync(path, bytes);
  return path;
}

describe("the space's look", () => {
  const portal = usePortal();
  const changes = () =>
    portal.db.rows(`select actor, detail from audit_log where event = 'system.look-changed' order by id`);
  let admin;
  before(async () => (admin = await goldAgent(portal)));
  beforeEach(() => portal.look.set(NO_LOOK));

  it('is set and cleared by the command, and every kind of page on another node shows it at once', async () => {
    const port = await freePort();
    const other = await serve({ ...portal.env, ISSUER: portal.issuer, PORT: String(port) });
    const visitor = Object.assign(portal.agent(), { route: (url) => Object.assign(new URL(url), { port }) });
    const member = Object.assign(await admin.copy(), { route: visitor.route });
    try {
      const flags = Object.entries({ ...FULL_LOOK, logo: fileWith(FULL_LOOK.logo) });
      await commandJson(portal.env, 'site', 'set', ...flags.flatMap(([name, value]) => [`--${name}`, value]));
      const page = await visitor.get('/login');
      await expectFullLook(page);
      expect(page.find('.welcome')).to.equal(FULL_LOOK.welcome);
      expect((await changes()).at(-1)).to.nested.include({
        actor: 'terminal',
        'detail.colour.to': '#ffcc00',
      });

      for (const [index, [agent, path]] of [
        [visitor, '/nowhere'],
        [visitor, '/auth?client_id=none'],
        [visitor, '/logout'],
        [member, '/account'],
        [member, '/admin/roles'],
      ].entries()) {
        await portal.look.set({ colour: `00000${index}` });
        expect((await agent.get(path)).body, path).to.include(`/look/00000${index}.css`);
      }

      const kept = await commandJson(portal.env, 'site', 'set', '--no-logo', '--no-colour', '--welcome', '');
      expect(kept).to.include({
        logo: null,
        colour: null,
        welcome: null,
        contact: 'mailto:hello@space.example',
      });
      await commandJson(portal.env, 'site', 'set', '--no-contact', '--no-privacy');
      expect((await visitor.get('/login')).body).not.to.match(/\/look\/|<footer|class="welcome"/);
    } finally {
      await other.stop();
    }
  });

  it('changes nothing when the command gets one bad value, or none', async () => {
    for (const [flags, says] of [
      [['--logo', fileWith('hello'), '--colour', 'navy'], 'not an image'],
      [['--logo', `${scratchFolder()}.missing`], 'There is no file'],
      [[], 'Say what to change'],
    ]) {
      const { code, stderr } = await command(portal.env, 'site', 'set', ...flags);
      expect([code, stderr.includes(says)], stderr).to.deep.equal([1, true]);
    }
    expect((await portal.look.current()).colour).to.equal(null);
  });

  it('refuses bad text beside its field, and keeps what was typed', async () => {
    const page = await admin.get('/admin/look');
    for (const [name, typed] of [
      ['colour', 'yellowish'],
      ['welcome', 'x'.repeat(201)],
      ['contact', 'javascript:alert(1)'],
      ['contact', 'ask at the desk'],
      ['contact', 'mailto:a@b.example?bcc=c@d.example'],
      ['privacy', 'data:text/html,hello.there'],
      ['privacy', 'https://bank.example@space.example/'],
      ['privacy', `https://space.example/${'x'.repeat(500)}`],
    ]) {
      const refused = await page.press('Save', { welcome: 'Kept', [name]: typed });
      expect([refused.status, refused.value(name)], typed).to.deep.equal([400, typed]);
      expect(refused.find(`#${name}-error`), typed).to.be.a('string');
    }
    expect((await portal.look.current()).welcome).to.equal(null);
  });

  it('records only what changed, and does not let an old form undo a change', async () => {
    const saved = await (
      await admin.get('/admin/look')
    ).press('Save', { contact: "Desk <o'hara@space.example>" });
    const before = await changes();
    expect(before.at(-1).detail).to.deep.equal({
      contact: { from: null, to: "mailto:o'hara@space.example" },
    });
    await saved.press('Save');
    expect(await changes()).to.deep.equal(before);

    await portal.look.set({ colour: 'navy' });
    const outdated = await saved.press('Save', { welcome: 'Hello' });
    expect([outdated.status, outdated.value('colour')]).to.deep.equal([409, '#000080']);
    await outdated.press('Save');
    expect(await portal.look.current()).to.include({ colour: '#000080', welcome: 'Hello' });
  });

  it('judges an upload by its content', async () => {
    const page = await admin.get('/admin/look');
    const prologue = '\ufeff<?xml version="1.0"?>\n<!-- <b> -->\n<!DOCTYPE svg [<!ENTITY a "b">]>\n';
    const saved = await page.press('Upload logo', { logo: upload(prologue + svg(), 'logo.png') });
    const url = attribute(saved, '.logo', 'src');
    expect((await admin.get(url)).headers.get('content-type')).to.equal('image/svg+xml');
    expect(saved.text).to.include('Mails go without this logo');

    for (const [bytes, says] of [
      ['', 'Choose an image'],
      [`<html><script>alert(1)</script>${svg()}</html>`, 'not an image'],
      ['<svg viewBox="0 0 1 1"></svg>', 'xmlns'],
      [svg().subarray(0, -10), 'cut short'],
      [png().subarray(0, -40), 'cut short'],
      [png().subarray(0, 10), 'not an image'],
      ['GIF89a<script>alert(1)</script>', 'cut short'],
      [png(4097, 1), '4097 by 1'],
      [Buffer.concat([png(), Buffer.alloc(256 * 1024)]), 'larger than 256 kB'],
    ]) {
      const refused = await page.press('Upload logo', { logo: upload(bytes) });
      expect(refused.find('#logo-error'), says).to.include(says);
      expect(attribute(refused, '.logo', 'src')).to.equal(url);
    }
    await saved.press('Remove logo');
    expect((await admin.get(url)).status).to.equal(404);
  });

  it('limits how often an admin changes it', async () => {
    for (let count = 0; count < 120; count++) await portal.rateLimits.spend('look-changes', admin.member.id);
    expect((await admin.send('/admin/look', { colour: 'navy' })).status).to.equal(429);
  });

  it('is in mail, with nothing to fetch', async () => {
    const mailed = async () => {
      const { email } = await portal.addMember();
      await portal.agent().send('/login', { email });
      return portal.mailbox.take(email);
    };
    await portal.look.set(FULL_LOOK);
    const { html, text, attachments, link } = await mailed();
    expect(attachments.map(({ content, related }) => [content, related])).to.deep.equal([
      [FULL_LOOK.logo, true],
    ]);
    expect(html).to.include('background:#ffcc00;color:#000000').and.include('Make &lt;b&gt;things');
    expect(html)
      .to.include('href="https://space.example/privacy"')
      .and.not.match(/src="http/);
    expect(text).to.include(
      `${FULL_LOOK.welcome}\nContact: hello@space.example\nPrivacy: https://space.example/privacy`,
    );
    expect(link).to.include('/link/');

    await portal.look.set({ logo: svg() });
    expect((await mailed()).html).not.to.include('<img');
  });

  it('is at the fob station, which keeps it while the portal is away', async () => {
    const station = await startStation(portal);
    try {
      expect((await station.open(portal.agent())).find('.welcome')).to.equal(undefined);
      await portal.look.set(FULL_LOOK);
      const page = await station.open(portal.agent());
      expect([page.url.origin, page.find('.welcome')]).to.deep.equal([station.url, FULL_LOOK.welcome]);
      await portal.server.close();
      await expectFullLook(await page.agent.get(page.url).finally(() => portal.start()));
    } finally {
      await station.stop();
    }
  });

  it("shows an app's icon on its tile, until the icon or the app is removed", async () => {
    const { id } = await portal.addApp();
    const tileIcon = async () => attribute(await admin.get('/'), '.app-icon', 'src');
    const refused = await (
      await admin.get(`/admin/clients/${id}`)
    ).press('Upload icon', { icon: upload('no') });
    expect(refused.find('#icon-error')).to.include('not an image');
    const saved = await refused.press('Upload icon', { icon: upload(svg()) });
    expect(await download(saved, await tileIcon())).to.deep.equal(svg());
    await saved.press('Remove icon');
    expect(await tileIcon()).to.equal(undefined);

    await commandJson(portal.env, 'site', 'icon', id, fileWith(png(20, 20)));
    const url = await tileIcon();
    expect(await download(saved, url)).to.deep.equal(png(20, 20));
    expect((await admin.get('/look.json')).body).not.to.include('icons');
    await portal.clients.remove(id);
    expect((await admin.get(url)).status).to.equal(404);
    expect((await refused.press('Upload icon', { icon: upload(svg()) })).status).to.equal(404);
    const events = await portal.db.rows(
      `select event from audit_log where event like 'client.icon%' order by id`,
    );
    expect(events.map(({ event }) => event.slice(12))).to.deep.equal(['set', 'removed', 'set']);
  });

  it('comes back from a backup', async () => {
    const [{ id }, file] = [await portal.addApp(), `${scratchFolder()}.backup`];
    await portal.look.set(FULL_LOOK);
    await portal.look.setIcon(id, svg());
    await commandJson(portal.env, 'backup', file);
    await portal.server.close();
    Object.assign(portal.env, { DATABASE_URL: await newDatabase(), DATA_DIR: scratchFolder() });
    await commandJson(portal.env, 'restore', file);
    await portal.start();
    const home = await admin.get('/');
    await expectFullLook(home);
    expect(home.find('.welcome')).to.equal(FULL_LOOK.welcome);
    expect(await download(home, attribute(home, '.app-icon', 'src'))).to.deep.equal(svg());
  });
});

describe('the look, when Postgres is down', () => {
  const relay = new Relay();
  const portal = usePortal(async () => ({ DATABASE_URL: (await relay.start(await newDatabase())).url }));
  after(() => relay.stop());

  it('is still on error pages', async () => {
    await portal.look.set(FULL_LOOK);
    await expectFullLook(await portal.agent().get('/login'));
    relay.onSend = (_, { near, far }) => [near, far].forEach((socket) => socket.destroy());
    try {
      for (const [path, status] of Object.entries({ '/login': 503, '/nowhere': 404 })) {
        const page = await portal.agent().get(path);
        expect(page.status).to.equal(status);
        await expectFullLook(page);
      }
    } finally {
      relay.mend();
    }
  });
});
