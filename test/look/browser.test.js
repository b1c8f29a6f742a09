import axe from 'axe-core';
import { expect } from 'chai';
import { imagePath } from '../../src/base/look.ts';
import { expectAccessible, press, shareSession, useChromium } from '../support/chromium.js';
import { goldAgent } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { FULL_LOOK, png, svg } from './images.js';

describe('the look, in Chromium', () => {
  const portal = usePortal();
  const newBrowser = useChromium();

  async function adminPage(path) {
    const [page, admin] = [await newBrowser(), await goldAgent(portal)];
    await shareSession(page, admin);
    await page.goto(portal.issuer + path);
    return page;
  }
  const widthOf = (page, selector) =>
    page.$eval(selector, (image) => image.decode().then(() => image.naturalWidth));

  for (const [name, typed, drawn] of [
    ['yellow', 'FFFF00', 'rgb(255, 255, 0)'],
    ['navy', '#000080', 'rgb(0, 0, 128)'],
  ]) {
    it(`passes axe with ${name}, in light and dark`, async () => {
      await portal.look.set(FULL_LOOK);
      await portal.look.setIcon((await portal.addApp()).id, name === 'navy' ? svg() : png());
      const [page, visitor] = [await adminPage('/admin/look'), await newBrowser()];
      await page.fill('[name=colour]', typed);
      await press(page, 'Save');
      await page.getByText('Saved.').waitFor();
      await expectAccessible(page, `look-${name}`);
      for (const [path, shot] of Object.entries({ '/admin': 'overview', '/': 'home' })) {
        await page.goto(portal.issuer + path);
        await expectAccessible(page, `${shot}-${name}`);
      }
      await visitor.goto(`${portal.issuer}/login`);
      await expectAccessible(visitor, `sign-in-${name}`);
      expect(await visitor.$eval('.primary', (button) => getComputedStyle(button).backgroundColor)).to.equal(
        drawn,
      );

      const { email } = await portal.addMember();
      await portal.agent().send('/login', { email });
      await visitor.goto('about:blank');
      await visitor.setContent((await portal.mailbox.take(email)).html);
      await visitor.evaluate(axe.source);
      const { violations, passes } = await visitor.evaluate(() =>
        window.axe.run({ runOnly: ['color-contrast'] }),
      );
      expect([violations, passes.length]).to.deep.equal([[], 1]);
    });
  }

  it('keeps the picker and the typed colour in step', async () => {
    const page = await adminPage('/admin/look');
    await page.getByLabel('Pick a colour').fill('#336699');
    expect(await page.inputValue('[name=colour]')).to.equal('#336699');
    await page.fill('[name=colour]', 'FC0');
    expect(await page.inputValue('#colour-picker')).to.equal('#ffcc00');
  });

  it('takes and shows each kind of image', async () => {
    const page = await adminPage('/admin/look');
    const made = (type) =>
      page.evaluate(
        (as) => Object.assign(document.createElement('canvas'), { width: 40 }).toDataURL(as).split(',')[1],
        type,
      );
    const gif = 'R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7';
    for (const [type, width] of Object.entries({
      'image/jpeg': 40,
      'image/gif': 1,
      'image/webp': 40,
      'image/png': 40,
    })) {
      const buffer = Buffer.from(type === 'image/gif' ? gif : await made(type), 'base64');
      await page.setInputFiles('[name=logo]', { name: 'logo.html', mimeType: 'text/html', buffer });
      await Promise.all([page.waitForEvent('load'), press(page, 'Upload logo')]);
      expect([(await portal.look.current()).logo.type, await widthOf(page, '.logo')]).to.deep.equal([
        type,
        width,
      ]);
    }
  });

  it('runs nothing in an upload that is opened by its address', async () => {
    const script = "<script>document.documentElement.setAttribute('data-ran', 'yes')</script>";
    const page = await (await newBrowser()).context().browser().newPage();
    try {
      for (const logo of [svg(script), Buffer.concat([png(), Buffer.from(`<html>${script}`)])]) {
        await portal.look.set({ logo });
        const stored = (await portal.look.current()).logo;
        await page.goto(portal.issuer + imagePath(stored));
        const seen = () => [
          document.contentType,
          document.documentElement.getAttribute('data-ran'),
          window.origin,
        ];
        expect(await page.evaluate(seen)).to.deep.equal([stored.type, null, 'null']);
      }
      await page.goto(`${portal.issuer}/login`);
      expect(await widthOf(page, '.logo')).to.be.above(0);
    } finally {
      await page.close();
    }
  });

  it('keeps the sign-in page under 40 kB without the logo, even uncompressed', async () => {
    await portal.look.set({ ...FULL_LOOK, welcome: 'x'.repeat(200) });
    const [page, bodies] = [await newBrowser(), []];
    page.on(
      'response',
      (response) => response.url().includes('/look/images/') || bodies.push(response.body()),
    );
    await page.goto(`${portal.issuer}/login`, { waitUntil: 'networkidle' });
    expect(bodies).to.have.length.above(4);
    expect(Buffer.concat(await Promise.all(bodies)).length).to.be.below(40_000);
  });
});
