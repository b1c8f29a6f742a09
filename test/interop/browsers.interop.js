import { expect } from 'chai';
import { usePortal } from '../support/portal.js';
import { useSampleApp } from '../support/sample.js';
import { until } from '../support/wait.js';
import { openFirefox, openWebKit } from './browsers.js';

describe('signing in to an app, in other browsers', () => {
  const portal = usePortal();
  const sample = useSampleApp(portal);
  const endings = [];
  afterEach(async () => {
    while (endings.length) await endings.pop()();
  });

  for (const [name, open] of Object.entries({ Firefox: openFirefox, WebKitGTK: openWebKit })) {
    it(`carries on by itself in ${name} once the link is approved elsewhere`, async () => {
      const [member, browser] = [await portal.addMember(), await open((ending) => endings.push(ending))];
      // A look fails when the page changes under it.
      const textOf = (selector) =>
        until(
          () => browser.run(`document.querySelector('${selector}')?.textContent`).catch(() => false),
          selector,
        );

      await browser.open(`${sample.url}/login`);
      await browser.type('[name=email]', member.email);
      await browser.click('button.primary');
      const code = await textOf('#match-code');
      const { link } = await portal.mailbox.take(member.email);
      await (await portal.agent().get(link)).press('Approve', { code });
      expect(JSON.parse(await textOf('#claims'))).to.include({
        sub: member.id,
        aud: sample.id,
        acr: 'silver',
      });
    });
  }
});
