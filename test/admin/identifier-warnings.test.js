import { expect } from 'chai';
import { becomeAdmin, expectAccessible, press, useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';

describe('warnings about a retired identifier, in Chromium', () => {
  const portal = usePortal();
  const newBrowser = useChromium();

  it('show in the preview, and on the member form with a box to tick', async () => {
    const page = await newBrowser();
    await becomeAdmin(page, portal);
    await portal.personalData.erase(await portal.addMember({ username: 'ada' }));
    const { id, email } = await portal.addMember();

    await page.goto(`${portal.issuer}/admin/import`);
    const buffer = Buffer.from(`email,username\n${email},ada`);
    await page.setInputFiles('[name=file]', { name: 'members.csv', mimeType: 'text/csv', buffer });
    await press(page, 'Preview');
    await page.getByText("used to be another member's").waitFor();
    await expectAccessible(page, 'admin-import-warning');

    await page.goto(`${portal.issuer}/admin/members/${id}`);
    await page.fill('[name=username]', 'ada');
    await press(page, 'Save');
    await page.getByLabel('Use it anyway').check();
    await expectAccessible(page, 'admin-member-reuse');
    await press(page, 'Save');
    await page.getByText('Saved.', { exact: true }).waitFor();
    expect((await portal.members.get(id)).username).to.equal('ada');
  });
});
