import { join } from 'node:path';
import { expect } from 'chai';
import { useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';
import { expectTranslated, usePseudoLanguage } from '../support/pseudo-language.js';
import { DATA, walkMemberPages } from './member-walk.js';

describe('the pages and mails of members and applicants', () => {
  describe('in a pseudo-language', () => {
    const portal = usePortal();
    usePseudoLanguage(portal);

    it('have no untranslated word', async () => {
      const [problems, subjects] = [[], []];
      function check(name, html) {
        try {
          expectTranslated(html, [...portal.languages.choices.map(([, ownName]) => ownName), ...DATA]);
        } catch (error) {
          problems.push(`${name}: ${error.actual}`);
        }
      }
      await walkMemberPages(
        portal,
        'qps',
        (name, page) => check(name, page.body),
        ({ subject, text, html }) => {
          subjects.push(subject);
          for (const part of [subject, text, html]) check(subject, part);
        },
      );
      expect(problems).to.deep.equal([]);
      for (const kind of [
        'Confirm your',
        'address is now',
        'has your application',
        'has applied',
        'Your application',
        'Welcome',
        'About your',
        'lapses',
      ])
        expect(subjects.join()).to.include(kind);
    });
  });

  describe('in German', () => {
    const portal = usePortal();
    const open = useChromium();

    it('fit a screen of 320 pixels', async () => {
      const tab = await open({ viewport: { width: 320, height: 640 }, javaScriptEnabled: false });
      const tooWide = [];
      await walkMemberPages(portal, 'de', async (name, { body }) => {
        const url = `${portal.issuer}/seen/${name}`;
        await tab.route(url, (route) => route.fulfill({ contentType: 'text/html', body }), { times: 1 });
        await tab.goto(url);
        const spills = await tab.evaluate(() =>
          [document.documentElement, ...document.querySelectorAll('.card, button, .button, .tiles a')]
            .filter((box) => box.scrollWidth > box.clientWidth + 1)
            .map((box) => box.className || box.tagName),
        );
        if (spills.length) tooWide.push(`${name}: ${spills}`);
        if (process.env.SCREENSHOTS)
          await tab.screenshot({ path: join(process.env.SCREENSHOTS, `de-${name}.png`), fullPage: true });
      });
      expect(tooWide).to.deep.equal([]);
    }).timeout(240_000);
  });
});
