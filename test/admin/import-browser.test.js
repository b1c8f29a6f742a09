import { expect } from 'chai';
import { becomeAdmin, expectAccessible, heading, press, useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';
import { workbook } from '../support/workbook.js';

const sheet = (date) => [
  ['Mitgliederliste 2026', '', '', '', '', ''],
  ['', '', '', '', '', ''],
  ['Mitgliedsnummer', 'Name', 'Vorname', 'E-Mail-Adresse', 'Eintrittsdatum', 'Bemerkungen'],
  [17, 'Müller', 'Jörg', 'joerg@example.org', date('2024-04-03'), 'Notfall:\nEva; eva@example.org'],
  [18, 'Weiß', 'Änne', 'aenne@example.org', date('2025-12-01'), ''],
];
const asCsv = (rows) =>
  Buffer.from(
    rows.map((row) => row.map((cell) => (/\n/.test(cell) ? `"${cell}"` : cell)).join(';')).join('\r\n'),
    'latin1',
  );

describe('importing, in Chromium', () => {
  const portal = usePortal();
  const newBrowser = useChromium();

  it('takes a German sheet unedited, as CSV and as .xlsx, and asks about a status', async () => {
    const page = await newBrowser();
    await becomeAdmin(page, portal);
    async function upload(name, buffer) {
      await page.goto(`${portal.issuer}/admin/import`);
      await page.setInputFiles('[name=file]', { name, mimeType: 'application/octet-stream', buffer });
      await press(page, 'Preview');
    }

    for (const [name, file] of [
      ['liste.csv', asCsv(sheet((day) => day.split('-').reverse().join('.')))],
      ['liste.xlsx', workbook({ Mitglieder: sheet((day) => new Date(day)), Kasse: [['Summe', 12]] })],
    ]) {
      await portal.db.run('delete from members where external_id is not null');
      await upload(name, file);
      await heading(page, '2 to add, 0 to change, 0 unchanged');
      expect(await page.getByLabel('F: Bemerkungen').inputValue()).to.equal('ignore');
      if (name.endsWith('xlsx')) await expectAccessible(page, 'admin-import-columns');
      await press(page, 'Import');
      await page.getByText('Done: 2 added').waitFor();
      const sql =
        'select external_id, name, email, join_date::text from members where external_id is not null order by 1';
      expect((await portal.db.rows(sql)).map(Object.values)).to.deep.equal([
        ['17', 'Jörg Müller', 'joerg@example.org', '2024-04-03'],
        ['18', 'Änne Weiß', 'aenne@example.org', '2025-12-01'],
      ]);
    }

    await upload(
      'status.csv',
      Buffer.from(
        `Kontakt;Status;${'Lang'.repeat(20)}\njoerg@example.org;Gekündigt;${'x'.repeat(80)}\nneu@example.org;;`,
      ),
    );
    await page.getByText('may say who is a member').waitFor();
    await expectAccessible(page, 'admin-import-status');
    await page.getByLabel('Gekündigt').selectOption('Not a member');
    await page.getByLabel('An empty cell').selectOption('A member');
    await press(page, 'Preview');
    await press(page, 'Import');
    await page.getByText('Done: 1 added, 1 changed').waitFor();
  });
});
