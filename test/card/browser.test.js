import { expect } from 'chai';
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
  async function make(page, labels) {
    for (const label of labels) await page.getByLabel(label).check();
    await press(page, 'Make a card');
    const text = await page.textContent('#card');
    await page.waitForLoadState();
    return text;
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
  });

  it('can be scanned at its longest, on a small phone', async () => {
    const small = { viewport: { width: 320, height: 640 }, deviceScaleFactor: 2 };
    const page = await cardPage(small, 'ë'.repeat(165));
    const text = await make(page, ['Name', 'Member since', 'Member until', ...ROLES]);
    expect(text.length).to.be.within(1450, 1500);
    expect(await scanQr(page.locator('.qr'))).to.include(text);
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
