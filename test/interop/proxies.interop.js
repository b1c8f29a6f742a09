// Debian's Caddy and nginx, with the settings that the portal prints. Only the app's own address is filled in.
import { hash } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect } from 'chai';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { heading, press, signInByEmail, useChromium } from '../support/chromium.js';
import { enrolTotp, nextStep, totpCode } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { command } from '../support/process.js';
import { until } from '../support/wait.js';
import { ownHome, startGroup } from './programs.js';

function startCaddy(sites) {
  const env = ownHome();
  const file = join(env.HOME, 'Caddyfile');
  const options = '{\nadmin off\ndefault_bind 127.0.0.1\n}';
  writeFileSync(file, [options, ...sites.map(({ printed }) => printed)].join('\n'));
  return startGroup('/usr/bin/caddy', ['run', '--config', file], env);
}

function startNginx(sites) {
  const env = ownHome();
  const file = join(env.HOME, 'nginx.conf');
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (use) => `${use}_temp_path ${use};`,
  );
  const servers = sites.map(
    ({ url, printed }) =>
      `server { listen 127.0.0.1:${url.port}; server_name ${url.hostname};\n${printed}\n}`,
  );
  // One process, so that it stays the same user. Underscores are let in, so that it is our settings that strip them.
  writeFileSync(
    file,
    `daemon off; master_process off; pid pid; events {}
     http { access_log off; underscores_in_headers on; ${folders.join(' ')} ${servers.join('\n')} }`,
  );
  return startGroup('/usr/sbin/nginx', ['-p', env.HOME, '-c', file, '-e', 'stderr'], env);
}

/** Not fetch, which would not send this Host. */
async function send({ port, host }, path, headers) {
  const [answer] = await once(
    request({ host: '127.0.0.1', port, path, agent: false, headers: { host, ...headers } }).end(),
    'response',
  );
  return { status: answer.statusCode, text: await text(answer) };
}

const listening = (proxy, url) =>
  until(() => {
    if (proxy.code !== undefined) throw new Error(`The proxy exited: ${proxy.stderr}`);
    return send(url, '/').catch(() => false);
  }, url.href);

/** An app with no sign-in. It keeps each request, and tells a WebSocket who it takes the visitor for. */
function newApp(seen) {
  return createServer(async (incoming, response) => {
    const { url, method, headers } = incoming;
    if (url !== '/favicon.ico') seen.push({ url, method, headers, body: await text(incoming) });
    response.setHeader('Content-Type', 'text/html').end('<h1>The printer</h1>');
  }).on('upgrade', ({ headers }, socket) => {
    const accept = hash(
      'sha1',
      `${headers['sec-websocket-key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`,
      'base64',
    );
    const user = Buffer.from(headers['remote-user']);
    socket.on('error', () => {}).on('data', () => socket.destroy());
    socket.write(
      `HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`,
    );
    socket.write(Buffer.from([0x81, user.length, ...user]));
  });
}

const openSocket = (page, { host }) =>
  page.evaluate(
    (address) =>
      new Promise((resolve) => {
        const socket = new WebSocket(address);
        socket.onmessage = ({ data }) => (resolve(data), socket.close());
        socket.onerror = () => resolve('refused');
      }),
    `ws://${host}/socket`,
  );

for (const [name, startProxy, portalBehindCaddy] of [
  ['Caddy', startCaddy, false],
  ['nginx', startNginx, false],
  ['Caddy', startCaddy, true],
  ['nginx', startNginx, true],
]) {
  describe(`forward-auth with ${name}${portalBehindCaddy ? ', and the portal behind a Caddy' : ''}`, () => {
    const portal = usePortal(async () =>
      portalBehindCaddy ? { ISSUER: `http://localhost:${await freePort()}` } : {},
    );
    const newBrowser = useChromium();
    const [seen, running] = [[], []];
    const app = newApp(seen);
    let printer, camera, safe;

    async function addSite(id, port, ...flags) {
      const url = new URL(`http://${id}.localhost:${port}`);
      const args = `client add ${id} --protocol forward-auth --home-url ${url} --role member`;
      const { stdout } = await command(portal.env, ...args.split(' '), ...flags);
      const printed = stdout.split(`For ${name}:\n`)[1].split(/^For \w+:$/m)[0];
      return { url, printed: printed.replaceAll('127.0.0.1:5000', `127.0.0.1:${app.address().port}`) };
    }

    before(async () => {
      await once(app.listen(0, '127.0.0.1'), 'listening');
      if (portalBehindCaddy) {
        running.push(startCaddy([{ printed: `${portal.issuer} {\nreverse_proxy ${portal.address}\n}` }]));
        await listening(running[0], new URL(portal.issuer));
      }
      const port = await freePort();
      const sites = await Promise.all([
        addSite('printer', port),
        addSite('camera', port),
        addSite('safe', port, '--min-level', 'gold'),
      ]);
      [printer, camera, safe] = sites.map(({ url }) => url);
      running.push(startProxy(sites));
      await listening(running.at(-1), printer);
    });

    after(async () => {
      await Promise.all(running.map((proxy) => proxy.stop()));
      app.close();
    });

    async function signIn(address, fields) {
      const [page, member] = [await newBrowser(), await portal.addMember(fields)];
      await page.goto(String(address));
      await signInByEmail(page, member.email, portal.mailbox);
      await heading(page, 'The printer');
      const cookies = await page.context().cookies(page.url());
      return { page, member, cookie: cookies.map(({ name, value }) => `${name}=${value}`).join('; ') };
    }

    it('signs in at a deep link, carries a post and a WebSocket, and signs out', async () => {
      const path = '/files/a%20b.gcode?sort=name&q=a%26b+c&code=1&client=camera&nul=%00';
      const { page, member, cookie } = await signIn(printer.origin + path, { name: 'Zoë, 李' });
      expect(page.url()).to.equal(printer.origin + path);
      expect(seen.at(-1).url).to.equal(path);
      expect(decodeURIComponent(seen.at(-1).headers['remote-name'])).to.equal('Zoë, 李');
      const post = () =>
        page.evaluate(async () => (await fetch('/job', { method: 'POST', body: 'go' })).status);
      expect(await post()).to.equal(200);
      expect(seen.at(-1)).to.include({ method: 'POST', body: 'go' });
      expect(await openSocket(page, printer)).to.equal(member.id);

      await page.goto(camera.href);
      await heading(page, 'The printer');
      await page.goto(`${printer}.portal/sign-out`);
      await press(page, 'Sign out');
      await heading(page, 'You are signed out');
      expect((await send(printer, '/', { cookie })).status).to.equal(401);
      await page.goto(camera.href);
      await page.waitForSelector('[name=email]');
      expect(seen.filter(({ url }) => url.includes('.portal'))).to.deep.equal([]);
    });

    it('steps up for an app that needs gold', async () => {
      const { page, member } = await signIn(printer);
      const { key } = await enrolTotp(portal, await portal.signedIn(member));
      nextStep(portal);
      await page.goto(safe.href);
      await page.fill('[name=code]', totpCode(portal, key));
      await page.keyboard.press('Enter');
      await heading(page, 'The printer');
      expect(seen.at(-1).headers).to.include({ 'remote-level': 'gold', 'remote-user': member.id });
    });

    it("passes on no visitor's header or other app's cookie, and stops a disabled member", async () => {
      const { page, member, cookie } = await signIn(printer);
      const forged = Object.fromEntries(
        ['User', 'Name', 'Email', 'Groups', 'Level'].flatMap((field) =>
          [`Remote-${field}`, `remote_${field}`, `Remote.${field}`].map((header) => [header, 'forged']),
        ),
      );
      const connection = 'close, remote-user, Remote-Level';
      expect((await send(printer, '/', { cookie, connection, ...forged })).status).to.equal(200);
      const { headers } = seen.at(-1);
      expect(JSON.stringify(headers)).not.to.include('forged');
      expect(headers['remote-user']).to.equal(member.id);
      expect(headers['remote-groups'] ?? '').to.equal('');

      const reached = seen.length;
      const claims = { 'X-Forwarded-Host': printer.host, 'X-Portal-Origin': printer.origin, ...forged };
      for (const copied of [cookie, cookie.replaceAll('printer', 'camera')])
        expect((await send(camera, '/', { cookie: copied, ...claims })).status).to.equal(401);
      expect((await send(printer, '/.portal/callback?code=forged', { cookie })).status).to.equal(403);
      expect((await send(printer, '/', { cookie, origin: camera.origin })).status).to.equal(403);

      await portal.membership.setDisabled(member.id, true);
      expect(await openSocket(page, printer)).to.equal('refused');
      await page.reload();
      await page.waitForSelector('[name=email]');
      expect(seen).to.have.length(reached);
    });
  });
}
