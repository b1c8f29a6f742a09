import { expect } from 'chai';
import { becomeAdmin, press, useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';

describe('an import under way, in Chromium', () => {
  const portal = usePortal();
  const newBrowser = useChromium();

  it('shows its latest progress, and then only the result', async () => {
    const page = await newBrowser();
    await becomeAdmin(page, portal);

    const rows = Array.from({ length: 1500 }, (_, index) => `m${index}@example.org`);
    await page.goto(`${portal.issuer}/admin/import`);
    await page.setInputFiles('[name=file]', {
      name: 'members.csv',
      mimeType: 'text/csv',
      buffer: Buffer.from(['email', ...rows].join('\n')),
    });
    await press(page, 'Preview');

    await portal.db.transaction(async () => {
      // This lets the rows in but holds up the closing `analyze`, so the page stays unfinished.
      await portal.db.run('lock table members in share update exclusive mode');
      await press(page, 'Import');
      await page.getByText('Saving 1500 of 1500').waitFor();
      expect(await page.locator('progress:visible').count()).to.equal(1);
    });
    await page.getByText('Done: 1500 added').waitFor();
    expect(await page.locator('progress:visible').count()).to.equal(0);
  });
});
