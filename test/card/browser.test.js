import { expect } from 'chai';
import { encode } from 'uqr';
import { click, expectAccessible, press, signInByEmail, useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';
import { scanQr } from '../support/qr.js';

const ROLES = ['laser cutter', 'metal lathe', 'woodshop', 'first aider', 'mig welder', 'keyholder'];
const PHONE = { viewport: { width: 375, height: 720 } };

describe('the membership card in a browser', () => {
  const portal = usePortal();
  const open = useChromium();
  before(async () => {
    for (const role of ROLES) await portal.roles.add(role, '', { showable: true });
  });

  async function cardPage(options, name = 'Ada Lovelace') {
    const member = await portal.addMember({ name, joinDate: '2019-03-04', leaveDate: '2099-05-06' }, ROLES);
    const page = await open(options);
    await page.goto(`${portal.issuer}/account`);
    await signInByEmail(page, member.email, portal.mailbox);
    await click(page, 'Card');
    return page;
  }
  async function make(page, labels, button = 'Make a card') {
    for (const label of labels) await page.getByLabel(label).check();
    await Promise.all([page.waitForEvent('load'), press(page, button)]);
    return page.textContent('#card');
  }

  it('is scanned from a phone, and opens a page with only the ticked facts, all without script', async () => {
    const page = await cardPage({ ...PHONE, javaScriptEnabled: false });
    const text = await make(page, ['Name', 'Member since', ...ROLES.slice(0, 5)]);
    const link = await scanQr(page);
    expect(link).to.equal(`${portal.issuer}/card?card=${text}`);

    const checker = await open({ ...PHONE, javaScriptEnabled: false });
    const referers = [];
    checker.on('request', (request) => referers.push(request.headers().referer));
    await checker.goto(link);
    expect(await checker.locator('dt').allTextContents()).to.deep.equal(['Name', 'Member since', 'Roles']);
    expect(await checker.textContent('main'))
      .to.include('Ada Lovelace')
      .and.include('first aider, laser cutter, metal lathe, mig welder, woodshop')
      .and.not.match(/keyholder|2099|@/);
    await click(checker, 'Check another card');
    await checker.fill('[name=card]', text);
    await press(checker, 'Check card');
    expect(await checker.getByRole('status').textContent()).to.include('the membership stands');
    expect(new Set(referers.filter(Boolean))).to.deep.equal(new Set([`${portal.issuer}/`]));
  });

  it('can be scanned with everything ticked', async () => {
    const page = await cardPage(PHONE);
    const text = await make(page, ['Name', 'Member since', 'Member until', ...ROLES]);
    expect(await scanQr(page)).to.include(text);
    const next = await make(page, [], 'Make a new card');
    expect(await scanQr(page))
      .to.include(next)
      .and.not.include(text);
  });

  for (const deviceScaleFactor of [1, 2, 3])
    it(`is in view and has whole pixels to a module at its longest, at ${deviceScaleFactor}× density`, async () => {
      const small = { viewport: { width: 320, height: 568 }, deviceScaleFactor };
      const page = await cardPage(small, 'ë'.repeat(165));
      const text = await make(page, ['Name', 'Member since', 'Member until', ...ROLES]);
      expect(text.length).to.be.within(1450, 1500);
      expect(await scanQr(page)).to.include(text);
      const modules = encode(`${portal.issuer}/card?card=${text}`, { border: 4 }).size;
      for (const width of [320, 360, 375, 390]) {
        await page.setViewportSize({ width, height: 568 });
        const box = await page.locator('.qr').boundingBox();
        const pixels = (box.width * deviceScaleFactor) / modules;
        expect(pixels, `at ${width}`).to.be.closeTo(Math.round(pixels), 0.001);
        expect(box.width).to.be.within(2 * modules - 0.1, width);
      }
    });

  it('is taken off both pages when they are left open until it expires', async () => {
    const [page, checker] = [await cardPage(), await open()];
    // Devices whose clocks are years out.
    await page.clock.install({ time: '2001-01-01' });
    await checker.clock.install({ time: '2091-01-01' });
    const text = await make(page, ['Name']);
    portal.advance('4m');
    await checker.goto(`${portal.issuer}/card?card=${text}`);
    for (const [tab, early, shown] of [
      [checker, '04:00', '.facts, [role=status]'],
      [page, '08:00', '.qr, #card'],
    ]) {
      await tab.clock.fastForward(early);
      expect(await tab.locator(shown).count()).to.equal(2);
      await tab.clock.fastForward('02:01');
      expect(await tab.locator(shown).count()).to.equal(0);
      expect(await tab.getByRole('alert').textContent()).to.include('has expired');
    }
    expect(await make(page, [], 'Make a new card')).not.to.equal(text);
    expect(await page.getByLabel('Name').isChecked()).to.equal(true);
  });

  it('is accessible', async () => {
    const page = await cardPage();
    await expectAccessible(page, 'card-ticks');
    const text = await make(page, ['Name', 'Member since', 'Member until', ...ROLES.slice(0, 3)]);
    await expectAccessible(page, 'card-made');
    for (const [name, query] of Object.entries({ valid: text, altered: text.slice(1) })) {
      await page.goto(`${portal.issuer}/card?card=${query}`);
      await expectAccessible(page, `card-${name}`);
    }
  });
});
