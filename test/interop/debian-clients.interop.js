// Clients that we did not write, from Debian's packages. Run with `npm run test:interop`.
import { existsSync } from 'node:fs';
import { chmod, mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { heading, press, signInByEmail, useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';
import { ROOT, start } from '../support/process.js';
import { until } from '../support/wait.js';

const MODULES = '/usr/lib/apache2/modules';

async function started(running, url) {
  await until(() => {
    if (running.code !== undefined)
      throw new Error(`It exited. Is it installed? See .ci/run.\n${running.stderr}`);
    return fetch(url, { redirect: 'manual' }).catch(() => false);
  }, url);
  return running;
}

describe('Apache with mod_auth_openidc', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  let apache, folder, url;

  before(async () => {
    expect(existsSync(`${MODULES}/mod_auth_openidc.so`), 'libapache2-mod-auth-openidc is installed').to.equal(
      true,
    );
    const port = await freePort();
    url = `http://127.0.0.1:${port}`;
    const settings = {
      redirectUris: `${url}/private/callback`,
      backchannelLogoutUri: `${url}/private/callback?logout=backchannel`,
    };
    const { secret } = await portal.apps.add('apache', settings, ['member']);
    await portal.roles.add('keyholder');
    await portal.allow('keyholder', { groups: ['keyholders'] }, { id: 'apache' });

    folder = await mkdtemp(join(tmpdir(), 'portal-apache-'));
    await chmod(folder, 0o755);
    await mkdir(join(folder, 'www/private'), { recursive: true });
    await writeFile(join(folder, 'www/private/door.html'), '<h1>The door code</h1>');
    const modules = ['mpm_event', 'authn_core', 'authz_core', 'authz_user', 'auth_openidc'];
    const config = `${modules.map((name) => `LoadModule ${name}_module ${MODULES}/mod_${name}.so`).join('\n')}
      Listen 127.0.0.1:${port}
      ServerName 127.0.0.1
      User nobody
      Group nogroup
      PidFile ${folder}/pid
      ErrorLog ${folder}/error.log
      DocumentRoot ${folder}/www
      OIDCProviderMetadataURL ${portal.issuer}/.well-known/openid-configuration
      OIDCClientID apache
      OIDCClientSecret ${secret}
      OIDCRedirectURI ${settings.redirectUris}
      OIDCCryptoPassphrase ${secret}
      OIDCScope "openid profile email"
      <Location /private>
        ForceType text/html
        AuthType openid-connect
        Require claim groups:keyholders
      </Location>
      <Location /private/callback>
        Require valid-user
      </Location>\n`;
    await writeFile(join(folder, 'httpd.conf'), config);
    // Apache signals its whole process group when it stops, so it gets one of its own.
    apache = await started(
      start('setsid', ['/usr/sbin/apache2', '-d', folder, '-f', join(folder, 'httpd.conf'), '-DFOREGROUND']),
      url,
    );
  });

  after(async () => {
    await apache?.stop('SIGTERM');
    if (folder) await rm(folder, { recursive: true });
  });

  async function openDoor(roles) {
    const page = await newBrowser();
    await page.goto(`${url}/private/door.html`);
    await signInByEmail(page, (await portal.addMember({}, roles)).email, portal.mailbox);
    await page.waitForURL(`${url}/**`);
    return page;
  }

  it('lets a group into a protected path, until back-channel logout', async () => {
    const page = await openDoor(['keyholder']);
    await heading(page, 'The door code');
    await page.goto(portal.issuer);
    await press(page, 'Sign out');
    await heading(page, 'You are signed out');
    await until(async () => !(await portal.db.row('select from outbox')), 'Apache to accept the logout');
    await page.goto(`${url}/private/door.html?again`);
    await heading(page, 'Sign in');
  });

  it('keeps a member without the group out', async () => {
    expect(await (await openDoor([])).textContent('h1')).to.match(/Unauthorized|Forbidden/);
  });
});

describe('Flask with Authlib', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  let flask;
  after(() => flask?.stop());

  it('signs in, and reads the ID token and userinfo', async () => {
    const port = await freePort();
    const url = `http://127.0.0.1:${port}`;
    const { secret } = await portal.apps.add('flask', { redirectUris: `${url}/callback` }, ['member']);
    const env = { ISSUER: portal.issuer, CLIENT_ID: 'flask', CLIENT_SECRET: secret, PORT: String(port) };
    flask = await started(start('/usr/bin/python3', [join(ROOT, 'test/interop/flask_app.py')], { env }), url);

    const [page, member] = [await newBrowser(), await portal.addMember()];
    await page.goto(`${url}/login`);
    await signInByEmail(page, member.email, portal.mailbox);
    const { id_token, userinfo } = JSON.parse(await page.textContent('pre'));
    expect(id_token).to.include({ sub: member.id, acr: 'silver' });
    expect(userinfo).to.include({ email: member.email, email_verified: true });
  });
});
