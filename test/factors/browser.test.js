import { expect } from 'chai';
import { decodeJwt } from 'jose';
import {
  addAuthenticator,
  click,
  expectAccessible,
  heading,
  press,
  signInByEmail,
  useChromium,
  visitApp,
} from '../support/chromium.js';
import { giveFob, totpCode, useStation } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { shownClaims, useSampleApp } from '../support/sample.js';
import { useSite } from '../support/site.js';

describe('every way to sign in, in Chromium', () => {
  const portal = usePortal();
  const station = useStation(portal);
  const newBrowser = useChromium();
  const sample = useSampleApp(portal);
  const site = useSite();
  let app, member;
  beforeEach(async () => {
    [app, member] = [
      await portal.addApp({ name: 'Snack shop', minLevel: 'plastic', redirectUris: site.callback }),
      await portal.addMember(),
    ];
  });

  /** Signs in to the app, doing `act` at the portal, and checks what all three answers say. */
  async function expectLevel(page, { acr, amr, ask, authTime }, act) {
    const before = Math.floor(portal.clock.now() / 1000);
    const tokens = await visitApp(page, app, { acr_values: ask }, act);
    const { auth_time } = tokens.claims();
    expect(tokens.claims()).to.deep.include({ acr, amr });
    expect(auth_time).to.be.within(authTime ?? before, authTime ?? portal.clock.now() / 1000);
    expect(decodeJwt(tokens.access_token)).to.include({ acr, auth_time });
    expect(await app.introspect(tokens.access_token)).to.include({ acr, auth_time });
    return auth_time;
  }

  it('gives plastic for a fob, read on an AZERTY machine', async () => {
    const [page, uid] = [await newBrowser(), await giveFob(portal, member)];
    const devtools = await page.context().newCDPSession(page);
    await expectLevel(page, { acr: 'plastic', amr: ['keyfob'] }, async () => {
      await expectAccessible(page, 'sign-in-all');
      await press(page, 'Use a fob');
      await page.waitForURL(`${station.url}/**`);
      await expectAccessible(page, 'station');
      for (const digit of uid) {
        const [key, code] = /\d/.test(digit)
          ? [`à&é"'(-è_ç`[digit], `Digit${digit}`]
          : [digit.replace('A', 'Q'), `Key${digit}`];
        await devtools.send('Input.dispatchKeyEvent', { type: 'keyDown', key, code, text: key });
      }
      await page.keyboard.press('Enter');
    });
  });

  it('gives silver for email, gold with TOTP, and bronze later', async () => {
    const page = await newBrowser();
    await expectLevel(page, { acr: 'silver', amr: ['email'] }, () =>
      signInByEmail(page, member.email, portal.mailbox),
    );
    let key;
    const authTime = await expectLevel(
      page,
      { acr: 'gold', amr: ['email', 'otp', 'mfa'], ask: 'gold' },
      async () => {
        await expectAccessible(page, 'first-factor');
        await press(page, 'Set up an authenticator app');
        key = await page.textContent('#totp-key');
        await expectAccessible(page, 'totp');
        await page.fill('[name=code]', totpCode(portal, key));
        await press(page, 'Confirm');
        await heading(page, 'Save your recovery codes');
        await expectAccessible(page, 'recovery-codes');
        await click(page, 'I have saved them');
      },
    );
    portal.advance('21m');
    await expectLevel(page, { acr: 'bronze', amr: ['email', 'otp'], authTime });
    await expectLevel(page, { acr: 'gold', amr: ['email', 'otp', 'mfa'], ask: 'gold' }, async () => {
      await expectAccessible(page, 'second-factor');
      await page.fill('[name=code]', totpCode(portal, key));
      await press(page, 'Confirm');
    });
  });

  it('offers a passkey, then gives gold by autofill and by button, and bronze later', async () => {
    const page = await newBrowser();
    const authenticator = await addAuthenticator(page);
    await visitApp(page, app, {}, async () => {
      await page.waitForSelector('[name=holds_passkeys][value=true]', { state: 'attached' });
      await signInByEmail(page, member.email, portal.mailbox);
      await heading(page, 'Sign in faster next time');
      await expectAccessible(page, 'passkey-offer');
      await press(page, 'Add a passkey');
      await click(page, 'I have saved them');
    });

    // The virtual authenticator answers an autofill request by itself.
    await page.context().clearCookies();
    await expectLevel(page, { acr: 'gold', amr: ['pop', 'mfa'] });

    await page.context().clearCookies();
    await authenticator.setPresent(false);
    const autofillAsked = page.waitForResponse('**/login/passkey/options');
    const authTime = await expectLevel(page, { acr: 'gold', amr: ['pop', 'mfa'] }, async () => {
      await autofillAsked;
      await page.route('**/login/passkey/options', (route) =>
        authenticator.setPresent(true).then(() => route.continue()),
      );
      await press(page, 'Use a passkey');
    });
    portal.advance('21m');
    await expectLevel(page, { acr: 'bronze', amr: ['pop'], authTime });

    await expectLevel(page, { acr: 'gold', amr: ['pop', 'mfa'], ask: 'gold' }, async () => {
      await authenticator.setVerified(false);
      await press(page, 'Use a passkey');
      await page.getByText('The passkey prompt was closed').waitFor();
      await expectAccessible(page, 'passkey-cancelled');
      await authenticator.setVerified(true);
      await press(page, 'Use a passkey');
    });
  });

  it("follows an API's step-up challenge in the sample app", async () => {
    const page = await newBrowser();
    await page.goto(`${sample.url}/login`);
    await signInByEmail(page, member.email, portal.mailbox);
    expect((await shownClaims(page)).acr).to.equal('silver');
    await addAuthenticator(page);
    await press(page, 'Unlock the server room');
    await press(page, 'Add a passkey');
    await click(page, 'I have saved them');
    expect(await page.textContent('#result')).to.include('would now unlock');
  });

  it('shows accessible account pages, also when opened at 127.0.0.1', async () => {
    const page = await newBrowser();
    await giveFob(portal, member);
    await portal.signedIn(member);
    await page.goto(portal.address);
    await signInByEmail(page, member.email, portal.mailbox);
    await heading(page, 'Your apps');
    await expectAccessible(page, 'home-offer');
    await addAuthenticator(page);
    await click(page, 'Add a passkey');
    await page.fill('[name=name]', 'My laptop');
    await expectAccessible(page, 'passkey-add');
    await press(page, 'Add a passkey');
    await click(page, 'I have saved them');
    await click(page, 'Account');
    for (const tab of ['Sign-in', 'Sessions', 'Profile']) {
      await click(page, tab);
      await expectAccessible(page, `account-${tab.toLowerCase()}`);
    }
    await click(page, 'Change email');
    await expectAccessible(page, 'account-email');
    await page.fill('[name=email]', `${unique('new-')}@example.org`);
    await press(page, 'Send a code');
    await heading(page, 'Check your new address');
    await expectAccessible(page, 'account-email-code');
  });
});
