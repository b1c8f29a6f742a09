import { join } from 'node:path';
import { expect } from 'chai';
import { useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';
import { expectTranslated, usePseudoLanguage } from '../support/pseudo-language.js';
import { addProxiedApp } from '../support/proxy.js';
import { WALK_DATA, WAY_IN } from './way-in.js';

describe('the way in, in a pseudo-language', () => {
  const portal = usePortal();
  usePseudoLanguage(portal);

  for (const [part, walk] of WAY_IN) {
    it(`leaves no word untranslated: ${part}`, () =>
      walk(portal, 'qps', (name, html) => {
        expect(html, name).to.include('<html lang="qps"');
        expectTranslated(html, WALK_DATA, `on ${name}`);
      }));
  }
});

describe('the way in, in German', () => {
  const portal = usePortal();
  const newBrowser = useChromium();

  for (const [part, walk] of WAY_IN) {
    it(`fits 320 pixels: ${part}`, async () => {
      const page = await newBrowser({ viewport: { width: 320, height: 560 } });
      // This browser is only shown the pages, so it must not move on from one.
      await page.route(/waiting[^/]*\.js/, (route) => route.abort());
      await walk(portal, 'de', async (name, html, url) => {
        const shown = new URL('/shown', url ?? portal.issuer).href;
        await page.route(shown, (route) => route.fulfill({ contentType: 'text/html', body: html }), {
          times: 1,
        });
        await page.goto(shown);
        if (process.env.SCREENSHOTS)
          await page.screenshot({ path: join(process.env.SCREENSHOTS, `de-${name}.png`), fullPage: true });
        const spilling = await page.evaluate(() =>
          [document.documentElement, ...document.querySelectorAll('main, h1, p, button, .button, label, dd')]
            .filter((element) => element.scrollWidth > element.clientWidth + 1)
            .map((element) => element.outerHTML.slice(0, 100)),
        );
        expect(spilling, name).to.deep.equal([]);
      });
    });
  }
});

describe('a very long name', () => {
  const portal = usePortal({ SITE_NAME: 'Donaudampfschifffahrtselektrizitätenwerkstatt' });
  const newBrowser = useChromium();

  async function phoneShowing(body, headers) {
    const page = await newBrowser({ viewport: { width: 320, height: 560 } });
    const url = `${portal.issuer}/shown`;
    await page.route(url, (route) => route.fulfill({ contentType: 'text/html', body, headers }));
    await page.goto(url);
    return page;
  }
  const widthOf = (page) => page.evaluate(() => document.documentElement.scrollWidth);

  it('wraps in a mail', async () => {
    const { email } = await portal.addMember();
    await portal.agent().send('/login', { email });
    expect(await widthOf(await phoneShowing((await portal.mailbox.take(email, /./)).html))).to.equal(320);
  });

  it("wraps in a refusal on an app's own host, whose policy allows that one style", async () => {
    const app = await addProxiedApp(portal);
    const { text, 'content-security-policy': policy } = await app.ask(undefined, '/.portal/other');
    expect(policy).to.include("default-src 'none'").and.not.include('unsafe');
    const page = await phoneShowing(text.replace('<h1>', `<h1>${portal.config.siteName}`), {
      'content-security-policy': policy,
    });
    expect(await widthOf(page)).to.equal(320);
  });
});
