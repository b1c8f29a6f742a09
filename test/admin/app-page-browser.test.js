import { expect } from 'chai';
import { App } from '../support/app.js';
import { click, expectAccessible, press, shareSession, useChromium } from '../support/chromium.js';
import { goldAgent } from '../support/factors.js';
import { usePortal } from '../support/portal.js';

describe("an app's page, in a browser", () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  let admin;
  before(async () => void (admin = await goldAgent(portal)));

  async function adminBrowser(path, options) {
    const page = await newBrowser(options);
    await shareSession(page, admin);
    await page.goto(portal.issuer + path);
    return page;
  }

  /** Presses a copy button, and pastes into a box as a person would. */
  async function copied(page, what) {
    await press(page, `Copy: ${what}`);
    await page.getByText(`Copied: ${what}`).waitFor({ state: 'attached' });
    const box = await page.evaluateHandle(() =>
      document.body.appendChild(document.createElement('textarea')),
    );
    await box.press('ControlOrMeta+V');
    return box.evaluate((element) => (element.remove(), element.value));
  }

  it('gives a role the editor group without a brace', async () => {
    await portal.roles.add('wiki team');
    await portal.roles.add('committee');
    await portal.allow('committee', { scope: ['openid'], groups: ['staff'] });
    const [editor, reader] = [await portal.signedIn(), await portal.signedIn()];
    await portal.membership.grantRole('wiki team', editor.member.id);

    const page = await adminBrowser('/admin/new-client', { viewport: { width: 375, height: 720 } });
    await page.getByLabel('Client id').fill('wiki');
    await page.fill('[name=redirectUris]', 'https://wiki.test/callback');
    await press(page, 'Add app');
    const app = await App.connect(
      await copied(page, 'Issuer'),
      await copied(page, 'Client id'),
      await copied(page, 'Secret'),
    );
    await click(page, 'Done');
    await page.getByLabel('Groups: wiki team').fill('editor');
    await press(page, 'Save');
    await page.getByText('Saved.').waitFor();
    expect((await app.signIn(editor)).claims().groups).to.deep.equal(['editor']);
    expect((await app.signIn(reader)).claims().groups).to.deep.equal([]);

    expect(await page.locator('h2').allTextContents()).to.deep.equal([
      'Connection',
      'Who may use it',
      'Settings',
      'Icon on the home page',
      'Cannot be undone',
    ]);
    expect(await page.innerText('main')).not.to.include('{');
    await page.getByText('Advanced', { exact: true }).click();
    expect(await page.innerText('main')).to.include('{"groups":["editor"]}');
    await expectAccessible(page, 'admin-app-roles');
  });

  it('copies on plain http, where there is no clipboard API', async () => {
    await portal.apps.add('grafana', { preset: 'grafana', homeUrl: 'https://grafana.test' });
    const page = await newBrowser();
    // Browsers count localhost as secure, so the portal's pages are handed over under another name.
    await page.route('http://plain.test/**', async (route) => {
      const { body, headers } = await admin.get(new URL(route.request().url()).pathname);
      await route.fulfill({ body, contentType: headers.get('content-type') });
    });
    await page.goto('http://plain.test/admin/clients/grafana');
    expect(await page.evaluate(() => typeof navigator.clipboard)).to.equal('undefined');
    expect(await copied(page, 'Client id')).to.equal('grafana');
    expect(await copied(page, 'What to paste')).to.equal(await page.textContent('pre'));
  });

  it('shows no copy button without scripts', async () => {
    const { id } = await portal.addApp();
    const page = await adminBrowser(`/admin/clients/${id}`, { javaScriptEnabled: false });
    expect([
      await page.locator('[data-copy]').count(),
      await page.locator('[data-copy]:visible').count(),
    ]).to.deep.equal([3, 0]);
  });
});
