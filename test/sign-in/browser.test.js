import { expect } from 'chai';
import { click, expectAccessible, heading, press, signInByEmail, useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';
import { shownClaims, useSampleApp } from '../support/sample.js';

describe('signing in to an app, in Chromium', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  const sample = useSampleApp(portal);
  const wiki = useSampleApp(portal, { name: 'Wiki', description: 'How everything here works' });
  const asking = useSampleApp(portal, { name: 'Laser booking', consent: true });
  const closed = useSampleApp(portal, { name: 'Accounts' }, []);

  async function askForLink(page, member) {
    await page.goto(`${sample.url}/login`);
    await page.fill('[name=email]', member.email);
    await press(page, 'Email me a link');
    return { code: await page.textContent('#match-code'), mail: await portal.mailbox.take(member.email) };
  }

  it('signs in the waiting browser from another one, then a second app with no prompt, then signs out', async () => {
    await portal.roles.add('mailer');
    await portal.allow('mailer', { scope: ['email:send'] }, sample);
    const member = await portal.addMember({}, ['mailer']);
    const [first, second] = [await newBrowser(), await newBrowser()];

    await first.goto(sample.url);
    await click(first, 'Sign in');
    await expectAccessible(first, 'sign-in');
    const { code, mail } = await askForLink(first, member);
    await expectAccessible(first, 'waiting');
    await second.goto(mail.link);
    await expectAccessible(second, 'approve');
    await second.fill('[name=code]', code);
    await press(second, 'Approve');
    await expectAccessible(second, 'approved');

    expect(await shownClaims(first)).to.deep.include({
      sub: member.id,
      email: member.email,
      acr: 'silver',
      amr: ['email'],
    });
    await second.goto(portal.issuer);
    await heading(second, 'Sign in');
    await press(first, 'Call the email API');
    expect(await first.textContent('#result')).to.include('200');

    await first.goto(`${wiki.url}/login`);
    expect(await shownClaims(first)).to.include({ sub: member.id, aud: wiki.id });
    await press(first, 'Call the email API');
    expect(await first.textContent('#result')).to.include('insufficient_scope');

    await first.goto(portal.issuer);
    expect(await first.locator('.tiles strong').allTextContents()).to.deep.equal([
      'Laser booking',
      'Sample app',
      'Wiki',
    ]);
    await expectAccessible(first, 'home');

    await first.goto(sample.url);
    await press(first, 'Sign out');
    await heading(first, 'Sign out?');
    await expectAccessible(first, 'logout');
    await press(first, 'Sign out');
    await click(first, 'Sign in');
    await heading(first, 'Sign in');
  });

  it('carries on in the waiting tab after one press in the same browser', async () => {
    const [member, page] = [await portal.addMember(), await newBrowser()];
    const { mail } = await askForLink(page, member);
    const tab = await page.context().newPage();
    await tab.goto(mail.link);
    await tab.waitForSelector('[name=waiting_tab][value=true]', { state: 'attached' });
    await press(tab, 'Approve');
    await heading(tab, 'Approved');
    expect(await shownClaims(page)).to.include({ sub: member.id });
    // Pressed needlessly, the way out for a stuck tab still leads to the app.
    await click(tab, 'If it is stuck, carry on here');
    await tab.locator(`main a[href^="${sample.url}"]`).waitFor();
  });

  it('finishes when a suspended tab comes back', async () => {
    const [member, page] = [await portal.addMember(), await newBrowser()];
    await page.route('**/status', () => {}); // Never answered, like a request that the phone dropped.
    const { code, mail } = await askForLink(page, member);
    await (await portal.agent().get(mail.link)).press('Approve', { code });
    await page.route('**/status', (route) => route.continue());
    await page.evaluate(() => document.dispatchEvent(new Event('visibilitychange')));
    expect(await shownClaims(page)).to.include({ sub: member.id });
  });

  it('works without JavaScript', async () => {
    const [member, page] = [await portal.addMember(), await newBrowser({ javaScriptEnabled: false })];
    const { code, mail } = await askForLink(page, member);
    await (await portal.agent().get(mail.link)).press('Approve', { code });
    expect(await shownClaims(page)).to.include({ sub: member.id });
  });

  it('asks for consent, refuses plainly, and explains errors', async () => {
    const [member, page] = [await portal.addMember(), await newBrowser()];
    await page.goto(`${asking.url}/login`);
    await page.fill('[name=email]', 'not an address');
    await press(page, 'Email me a link');
    await expectAccessible(page, 'sign-in-error');
    await signInByEmail(page, member.email, portal.mailbox);
    await heading(page, 'Continue to Laser booking?');
    await expectAccessible(page, 'consent');
    await press(page, 'Allow');
    expect(await shownClaims(page)).to.include({ aud: asking.id });

    await page.goto(`${closed.url}/login`);
    await heading(page, "You don't have access to this app");
    await expectAccessible(page, 'no-access');
    await press(page, 'Back to Accounts');
    expect(await page.textContent('#result')).to.include('access_denied');

    await page.goto(
      `${portal.issuer}/auth?client_id=${sample.id}&response_type=code&redirect_uri=https://elsewhere.test`,
    );
    await expectAccessible(page, 'protocol-error');
    await page.goto(`${portal.issuer}/interaction/gone?app=${sample.id}`);
    await expectAccessible(page, 'request-over');
    await page.goto(await portal.operatorLinks.setupLink());
    await expectAccessible(page, 'setup');
  });
});
