// Visits every page on the way in, without reading a label, so that it works in any language.
import { createHmac } from 'node:crypto';
import { expect } from 'chai';
import * as oidc from 'openid-client';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { readStationSettings } from '../../src/keyfob-station/settings.ts';
import { startStation } from '../../src/keyfob-station/station.ts';
import { Authenticator } from '../support/authenticator.js';
import { giveFob, totpCode } from '../support/factors.js';
import { unique } from '../support/portal.js';
import { addProxiedApp } from '../support/proxy.js';

const [APP, MEMBER] = ['Laser cutter', 'Test Member'];
const FIREFOX = 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0';

/** The words that the walk itself puts on the pages. */
export const WALK_DATA = [APP, MEMBER, 'Pay for wood'];

/** Sends the form of the first element that matches. */
function submit(page, selector, values = {}) {
  const form = page.dom.querySelector(selector).closest('form');
  const hidden = form
    .querySelectorAll('input[type=hidden]')
    .map((input) => [input.getAttribute('name'), input.getAttribute('value') ?? '']);
  const url = new URL(form.getAttribute('action') ?? '', page.url);
  return page.agent.post(url, { ...Object.fromEntries(hidden), ...values });
}

function toolsFor(portal, language, visit) {
  const browser = (agent = FIREFOX) => portal.agent({ 'accept-language': language, 'user-agent': agent });
  const see = async (name, coming, status = 200) => {
    const page = await coming;
    expect([page.status, page.arrived], name).to.deep.equal([status, undefined]);
    await visit(name, page.body, page.url);
    return page;
  };
  const takeMail = ({ email }) => portal.mailbox.take(email, /./);
  const seeMail = async (name, member) => {
    const mail = await takeMail(member);
    await visit(`mail-${name}`, mail.html);
    return mail;
  };
  const signIn = async (page, member) => {
    await submit(page, '[name=email]', { email: member.email });
    return submit(await page.agent.get((await takeMail(member)).link), 'button');
  };
  const signedIn = async () => {
    const agent = Object.assign(browser(), { member: await portal.addMember() });
    await signIn(await agent.get('/login'), agent.member);
    return agent;
  };
  const addApp = (settings, roles) => portal.addApp({ name: APP, ...settings }, roles);
  return { portal, visit, browser, see, takeMail, seeMail, signIn, signedIn, addApp };
}

async function operatorLinks({ portal, browser, see }) {
  const link = await portal.operatorLinks.setupLink();
  const setup = await see('setup', browser().get(link));
  await see('setup-refused', submit(setup, 'button', { email: 'a@b.org', name: '1'.repeat(300) }), 400);
  await see('recover', browser().get(await portal.operatorLinks.recoveryLink('first@example.org', false)));
  await see('setup-over', browser().get(link), 410);
}

async function magicLinks({ portal, browser, see, seeMail, takeMail, addApp }) {
  const [agent, phone, member] = [browser('unheard of'), browser(), await portal.addMember()];
  const ask = (page) => submit(page, '[name=email]', { email: member.email });
  const start = await see('sign-in', agent.get('/login'));
  await see('sign-in-refused', submit(start, '[name=email]', { email: '1' }), 400);
  const waiting = await see('waiting', ask(await see('sign-in-for-app', (await addApp()).visit(agent))));
  const { link } = await seeMail('link', member);
  await see('approve-here', agent.get(link));
  const approval = await see('approve-elsewhere', phone.get(link));
  const wrong = waiting.find('#match-code') === '0000' ? '1111' : '0000';
  await see('approve-no-code', submit(approval, '[name=code]'), 400);
  await see('cancel-unticked', submit(approval, '[name=not_me]'), 400);
  for (const [name, status] of Object.entries({ once: 400, twice: 400, thrice: 410 }))
    await see(`approve-wrong-${name}`, submit(approval, '[name=code]', { code: wrong }), status);
  await see('waiting-cancelled', agent.get(waiting.url), 410);
  await see('waiting-expired', phone.get(waiting.url), 410);
  await see('link-spent', phone.get(link), 410);

  await ask(start);
  await see('cancelled', submit(await agent.get((await takeMail(member)).link), '.divided button'));
  await ask(start);
  await see('approved', submit(await agent.get((await takeMail(member)).link), 'button', { waiting_tab: 1 }));
  for (let asked = 0; asked < 3; asked++) await ask(start);
  await see('too-many-links', ask(start), 429);
}

async function factors({ portal, see, seeMail, signedIn, addApp }) {
  const [agent, app] = [await signedIn(), await addApp({ minLevel: 'gold' })];
  await see('first-factor', agent.get('/login?level=gold'));
  await see('first-factor-for-app', app.visit(agent));
  portal.advance('13h');
  await see('must-enrol', app.visit(agent));

  const holder = await signedIn();
  await new Authenticator().add(holder);
  await seeMail('passkey-added', holder.member);
  const again = (level) => holder.get(`/login?level=${level}&since=9e15`);
  await see('second-factor-passkey', again('gold'));
  const setup = await holder.send('/account/totp');
  await submit(setup, '[name=code]', { code: totpCode(portal, setup.find('#totp-key')) });
  await seeMail('totp-added', holder.member);
  await see('confirm-it-is-you', again('silver'));
  const step = await see('second-factor-for-app', app.visit(holder, { prompt: 'login' }));
  const codes = { short: '1', wrong: '000000', 'short-recovery': 'ABCD', 'wrong-recovery': 'ABCD-ABCD-ABCD' };
  for (const [name, code] of Object.entries(codes))
    await see(`code-${name}`, submit(step, '[name=code]', { code }), 400);
  await see('passkey-unreadable', submit(step, '[name=credential]'), 400);
  await see('passkey-unknown', submit(step, '[name=credential]', { credential: '{"id":"1"}' }), 400);
  await portal.db.run('update members set language = $2 where id = $1', [
    holder.member.id,
    holder.headers['accept-language'],
  ]);
  await portal.factors.reset(holder.member);
  await seeMail('factors-reset', holder.member);
  await see('code-too-soon', holder.send('/login/code', { code: '000000' }), 403);
}

async function apps({ portal, browser, see, signedIn, addApp }) {
  const agent = await signedIn();
  const app = await addApp({ consent: true, detailTypes: '{"charge": "Pay for {item}"}' });
  await portal.allow('member', { scope: ['offline_access', 'tools'], groups: ['a'] }, app);
  const consent = await see(
    'consent',
    app.visit(agent, { scope: 'openid profile email offline_access tools' }),
  );
  await see(
    'consent-charge',
    app.visit(agent, { authorization_details: '[{"type":"charge","item":"wood"}]' }),
  );
  await see('no-access', (await addApp({}, [])).visit(agent), 403);
  await see('no-cookies', browser().get(consent.url), 410);
  await see('no-cookies-or-app', browser().get('/interaction/1'), 410);
  await see('request-over', agent.get(`/interaction/1?app=${app.id}`), 410);
  await see('request-over-no-app', agent.get('/interaction/1'), 410);
  await see('bad-request', app.visit(agent, { redirect_uri: 'https://other.test/' }), 400);
  await see('large-request', agent.post('/auth', { state: '1'.repeat(9000) }), 413);

  await see('logout', agent.get('/logout'));
  await see('logout-for-app', agent.get('/session/end'));
  await see('logout-bad-request', agent.get('/session/end?id_token_hint=1'));
  await see('logout-outdated', agent.post('/session/end/confirm', { xsrf: '1' }), 400);
  await see('signed-out', agent.send('/logout'));
}

async function devices({ browser, see, signedIn, addApp }) {
  const agent = await signedIn();
  const enter = async (who, roles) => {
    const app = await addApp({ redirectUris: '', public: true, grants: 'device_code' }, roles);
    const { user_code: code } = await oidc.initiateDeviceAuthorization(app.config, { scope: 'openid' });
    return submit(await who.get('/device'), 'button', { code });
  };
  const entry = await see('device-code', agent.get('/device'));
  await see('device-no-code', submit(entry, 'button'), 400);
  await see('device-wrong-code', submit(await agent.get('/device'), 'button', { code: '1' }), 400);
  await see('device-no-cookies', browser().post('/device', { code: '1' }), 400);
  await see('device-for-anyone', enter(browser()));
  await see('device-for-nothing', enter(agent, []));
  await see('device-done', submit(await see('device-confirm', enter(agent)), 'button', { confirm: 'yes' }));
  await see('device-cancelled', submit(await enter(agent), 'button', { abort: 'yes' }));
}

async function forumsAndProxies({ portal, browser, see, visit }) {
  const agent = browser();
  const settings = { protocol: 'discourse', redirectUris: 'https://forum.test/sso' };
  const { client, secret } = await portal.apps.add(unique('forum-'), settings, ['member']);
  const send = (payload, key = secret) => {
    const sso = btoa(payload);
    const sig = createHmac('sha256', key).update(sso).digest('hex');
    return agent.get(`/discourse/${client.id}?${new URLSearchParams({ sso, sig })}`);
  };
  await see('forum-unknown', agent.get('/discourse/1'), 404);
  await see('forum-signature', send('nonce=1', 'wrong'), 403);
  await see('forum-nonce', send('a=1'), 400);
  await see('forum-return', send('nonce=1&return_sso_url=https://other.test/'), 400);
  await see('forum-long', send('1'.repeat(2000)), 400);

  const app = await addProxiedApp(portal);
  await see('proxy-unknown', agent.get('/forward-auth/1/start'), 404);
  for (const [name, status, path, headers] of [
    ['host', 403, '/', { 'x-forwarded-host': 'other.test' }],
    ['no-address', 403, ''],
    ['old-code', 403, '/.portal/callback?code=1'],
    ['reserved', 403, '/.portal/other'],
    ['other-site', 403, '/', { 'x-forwarded-method': 'POST', origin: 'https://other.test' }],
    ['signed-out', 401, '/', { 'x-forwarded-method': 'POST' }],
  ]) {
    const answer = await app.ask(agent, path, { ...agent.headers, ...headers });
    expect(answer.status, name).to.equal(status);
    await visit(`proxy-${name}`, answer.text);
  }
}

async function fobs({ portal, browser, see, seeMail, signedIn }) {
  const [id, port] = [unique('station-'), String(await freePort())];
  const stationUrl = `http://127.0.0.1:${port}`;
  const { secret } = await portal.apps.add(id, { scopes: 'keyfob:station', stationUrl });
  const env = {
    ISSUER: portal.issuer,
    STATION_CLIENT_ID: id,
    STATION_CLIENT_SECRET: secret,
    STATION_PORT: port,
  };
  const withStation = async (more, work) => {
    const stop = await startStation(readStationSettings({ ...env, ...more }), portal.languages);
    await work().finally(stop);
  };
  const [agent, owner] = [browser(), await signedIn()];
  const open = () => agent.send('/login/keyfob', { station: id });
  await see('sign-in-with-fob', agent.get('/login'));
  await portal.apps.add(unique('station-'), { scopes: 'keyfob:station', stationUrl: 'https://second.test' });
  await see('sign-in-with-stations', agent.get('/login'));
  await see('station-unknown', agent.send('/login/keyfob', { station: '1' }), 400);
  await see('fob-request-over', agent.get('/keyfob/1'), 410);

  await withStation({}, async () => {
    const uid = await giveFob(portal, await portal.addMember({ name: null }));
    const tap = (page, uid) => submit(page, '[name=uid]', { uid });
    const scan = await owner.send('/account/fobs', { station: id });
    await see('fob-taken', tap(scan, uid), 409);
    await see('fob-is-a-phone', tap(scan, '08123456'), 400);
    await tap(scan, '1E000002');
    await seeMail('fob-added', owner.member);

    await tap(await see('station', open()), uid);
    await see('logout-after-fob', agent.get('/logout'));
    await see('sign-in-after-fob', agent.get('/account'));
    const station = await open();
    await see('fob-misread', tap(station, '1'), 400);
    await see('fob-unknown', tap(station, '1E000001'), 404);
    for (let taps = 1; taps < 10; taps++) await tap(station, '1E000001');
    await see('too-many-fobs', tap(station, '1E000001'), 429);
  });
  await withStation({ STATION_KIOSKS: '192.0.2.1' }, () => see('not-a-kiosk', open(), 403));
}

async function errors({ portal, browser, see }) {
  const agent = browser();
  await see('not-found', agent.get('/1'), 404);
  await see('bad-address', agent.get('/%00'), 400);
  await see('stale-form', agent.post('/login', {}), 403);
  await see('bad-character', agent.send('/login', { email: '\0' }), 400);
  await see('too-large', agent.send('/login', { email: '1'.repeat(60_000) }), 413);
  await portal.db.run('alter table flows rename to lost');
  const broken = await agent.send('/login', { email: 'ada@example.org' });
  await portal.db.run('alter table lost rename to flows');
  await see('our-fault', broken, 500);
}

/** Each takes a portal with no admin yet, a language code, and `visit(name, html, url)`. Mails have no URL. */
export const WAY_IN = Object.entries({
  'operator links': operatorLinks,
  'magic links': magicLinks,
  factors,
  apps,
  devices,
  'forums and proxies': forumsAndProxies,
  fobs,
  errors,
}).map(([part, walk]) => [part, (portal, language, visit) => walk(toolsFor(portal, language, visit))]);
