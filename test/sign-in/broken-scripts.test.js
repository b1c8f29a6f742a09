import { expect } from 'chai';
import {
  click,
  expectAccessible,
  heading,
  newTab,
  press,
  signInByEmail,
  useChromium,
} from '../support/chromium.js';
import { enrolPasskey, giveFob, useStation } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { shownClaims, useSampleApp } from '../support/sample.js';

const SCRIPTS = /\/static\/\w+\.js/;
const servedAs = (body) => (route) => route.fulfill({ contentType: 'text/javascript', body });
const FAULTS = {
  'fail to load': (route) => route.abort(),
  throw: servedAs('throw new Error("Broken")'),
  'are too new for the browser': servedAs('const next = 1 |> %;'),
};

describe('pages that a script drives, in Chromium', () => {
  const portal = usePortal();
  const station = useStation(portal);
  const sample = useSampleApp(portal, { minLevel: 'plastic' });
  const guarded = useSampleApp(portal, { minLevel: 'gold' });
  let member, page;
  beforeEach(async () => void (member = await portal.addMember()));

  async function askForLink() {
    await page.goto(`${sample.url}/login`);
    await page.fill('[name=email]', member.email);
    await press(page, 'Email me a link');
    return { code: await page.textContent('#match-code'), ...(await portal.mailbox.take(member.email)) };
  }

  const approveElsewhere = async ({ link, code }) =>
    (await portal.agent().get(link)).press('Approve', { code });

  async function openTab(url) {
    const tab = await page.context().newPage();
    await tab.goto(url);
    return tab;
  }

  const expectSignedIn = async (tab) => expect(await shownClaims(tab)).to.include({ sub: member.id });

  describe('with no script error', () => {
    const newBrowser = useChromium();
    beforeEach(async () => void (page = await newBrowser()));
    const dropBroadcastChannel = () => page.context().addInitScript(() => delete window.BroadcastChannel);

    it('finishes by itself with no BroadcastChannel', async () => {
      await dropBroadcastChannel();
      await approveElsewhere(await askForLink());
      await expectSignedIn(page);
    });

    it('finishes in the approving tab with no BroadcastChannel, while the waiting one sleeps', async () => {
      await dropBroadcastChannel();
      await page.route('**/status', () => {});
      const tab = await openTab((await askForLink()).link);
      await press(tab, 'Approve');
      await expectSignedIn(tab);
    });

    it('offers to carry on in the approving tab if the waiting one answers and then does nothing', async () => {
      await page.route('**/status', () => {});
      const tab = await openTab((await askForLink()).link);
      await tab.waitForSelector('[name=waiting_tab][value=true]', { state: 'attached' });
      await press(tab, 'Approve');
      await heading(tab, 'Approved');
      await expectAccessible(tab, 'approved-here');
      await click(tab, 'If it is stuck, carry on here');
      await expectSignedIn(tab);
    });

    it('does not offer that to another browser', async () => {
      const approved = await approveElsewhere(await askForLink());
      expect(approved.find('h1')).to.equal('Approved');
      expect(approved.find('main')).not.to.include('carry on here');
      await expectSignedIn(page);
    });

    it('shows no dead passkey button when only the library fails to load', async () => {
      await page.route('**/webauthn.js*', FAULTS['fail to load']);
      await page.goto(`${sample.url}/login`);
      expect(await page.isVisible('form[data-passkey]')).to.equal(false);
      await signInByEmail(page, member.email, portal.mailbox);
      await expectSignedIn(page);
    });
  });

  for (const [fault, answer] of Object.entries(FAULTS)) {
    describe(`when scripts ${fault}`, () => {
      beforeEach(async () => {
        page = await newTab();
        await page.context().route(SCRIPTS, answer);
      });
      afterEach(() => page.context().close());

      it('has a button on the waiting page, which lets nobody in before the approval', async () => {
        const asked = await askForLink();
        await click(page, 'I have approved it');
        expect(await page.textContent('#match-code')).to.equal(asked.code);
        await approveElsewhere(asked);
        await click(page, 'I have approved it');
        await expectSignedIn(page);
      });

      it('carries on from the approval page, and offers another way than the passkey', async () => {
        const { recoveryCodes } = await enrolPasskey(await portal.signedIn(member));
        await page.goto(`${guarded.url}/login`);
        await signInByEmail(page, member.email, portal.mailbox);
        await page.getByText('Passkeys need JavaScript').waitFor();
        expect(await page.isVisible('form[data-passkey]')).to.equal(false);
        await page.fill('[name=code]', recoveryCodes[0]);
        await press(page, 'Confirm');
        await expectSignedIn(page);
      });

      it('takes a fob at the station', async () => {
        const uid = await giveFob(portal, member);
        await page.goto(`${sample.url}/login`);
        await press(page, 'Use a fob');
        await page.waitForURL(`${station.url}/**`);
        await page.waitForSelector('[name=uid]:focus');
        await page.keyboard.type(`${uid}\n`);
        await expectSignedIn(page);
      });
    });
  }
});
