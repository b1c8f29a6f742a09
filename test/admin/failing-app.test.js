import { expect } from 'chai';
import { App } from '../support/app.js';
import {
  becomeFirstAdmin,
  click,
  expectAccessible,
  press,
  useChromium,
  visitApp,
} from '../support/chromium.js';
import { usePortal } from '../support/portal.js';
import { useSite } from '../support/site.js';

describe('an app with a wrong redirect URI, in Chromium', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  const site = useSite();

  it('is found and fixed from the admin pages alone', async () => {
    const page = await newBrowser();
    const tab = (name) => page.getByRole('navigation', { name: 'Admin' }).getByRole('link', { name }).click();
    const refused = page.locator('#refused');
    await becomeFirstAdmin(page, portal);

    await tab('Apps');
    await click(page, 'Add an app');
    await page.fill('[name=id]', 'wiki');
    await page.fill('[name=redirectUris]', `${site.callback}/`);
    await press(page, 'Add app');
    const app = await App.connect(portal.issuer, 'wiki', await page.textContent('#client-secret'));
    app.redirectUri = site.callback;
    await click(page, 'Done');
    expect(await refused.count()).to.equal(0);

    const trying = await page.context().newPage();
    for (let count = 0; count < 2; count++)
      expect((await trying.goto((await app.request()).url.href)).status()).to.equal(400);
    const markup = '<a href="/trust">Trust</a><script>alert(1)</script>';
    await app.visit(portal.agent(), { redirect_uri: `https://a.test/${markup}` });

    await tab('Apps');
    await page.getByRole('link', { name: 'wiki' }).click();
    const row = refused.getByRole('listitem').filter({ hasText: 'only in the slash at the end' });
    expect(await row.textContent()).to.include('2 times');
    const [sent, registered] = await row.locator('code').allTextContents();
    expect(registered).to.equal(`${site.callback}/`);
    expect(await refused.textContent()).to.include(markup);
    expect(await refused.locator('a, button, script').count()).to.equal(0);
    await expectAccessible(page, 'admin-client-refused');

    await page.fill('[name=redirectUris]', sent);
    await press(page, 'Save');
    await refused.getByText('Fixed').waitFor();
    const tokens = await visitApp(trying, app, { scope: 'openid email offline_access' });
    expect(tokens.claims().email).to.equal('first@example.org');

    await tab('Explain');
    await page.fill('[name=member]', 'first@example.org');
    await press(page, 'Explain');
    await refused.getByText('offline_access', { exact: true }).waitFor();
    await expectAccessible(page, 'admin-explain-refused');
  });
});
