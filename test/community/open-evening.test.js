import { expect } from 'chai';
import { click, press, shareSession, signInByEmail, useChromium } from '../support/chromium.js';
import { goldAgent } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { scanQr } from '../support/qr.js';
import { shownClaims, useSampleApp } from '../support/sample.js';

describe('an open evening, on phones', () => {
  const portal = usePortal();
  const sample = useSampleApp(portal);
  const newBrowser = useChromium();

  async function phoneOf(agent) {
    const page = await newBrowser({ viewport: { width: 375, height: 720 } });
    if (agent) await shareSession(page, agent);
    return page;
  }

  it('takes a visitor from the poster to the laser, with no admin at the induction', async () => {
    await portal.roles.add('trainer');
    await portal.roles.add('laser', '', { managedBy: 'trainer', term: '365d' });
    await portal.allow('laser', { groups: ['laser'] });
    const [admin, visitor] = [await phoneOf(await goldAgent(portal)), await phoneOf()];
    const trainer = await phoneOf(await portal.signedIn(await portal.addMember({}, ['trainer'])));
    const email = 'visitor@example.org';

    await admin.goto(`${portal.issuer}/admin/joining/links/${(await portal.joinLinks.add()).id}`);
    await visitor.goto(await scanQr(admin.locator('.poster')));
    await visitor.fill('[name=name]', 'New Visitor');
    await visitor.fill('[name=email]', email);
    await press(visitor, 'Join');
    await visitor.waitForSelector('#match-code');
    await visitor.goto((await portal.mailbox.take(email, /^Confirm/)).link);
    await press(visitor, 'Approve');
    await visitor.getByText('What happens next').waitFor();

    await admin.goto(`${portal.issuer}/approvals`);
    await press(admin, `Approve: ${email}`);
    await portal.mailbox.take(email, /^Welcome/);

    await visitor.goto(sample.url);
    await click(visitor, 'Sign in');
    await signInByEmail(visitor, email, portal.mailbox);
    expect(await shownClaims(visitor)).to.deep.include({ name: 'New Visitor', groups: [] });

    await trainer.goto(portal.issuer);
    await trainer.locator('a[href="/roles/laser"]').click();
    await trainer.locator('input[name=member]:visible').fill(email);
    await press(trainer, 'Grant');
    await trainer.getByText('New Visitor').first().waitFor();

    await visitor.goto(`${sample.url}/login`);
    expect((await shownClaims(visitor)).groups).to.deep.equal(['laser']);
  });
});
