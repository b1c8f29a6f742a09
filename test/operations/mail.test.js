import { expect } from 'chai';
import { expectAccessible, shareSession, useChromium } from '../support/chromium.js';
import { goldAgent } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { until } from '../support/wait.js';

describe('the outbox', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  const failedTimes = (count) =>
    until(
      () =>
        portal.db.row(
          'select from outbox where attempts >= $1 and last_error is not null and next_attempt < $2',
          [count, portal.clock.in(31_000)],
        ),
      'a failed delivery',
    );

  it('delivers after a minute of SMTP being down, across a restart', async () => {
    const member = await portal.addMember();
    await portal.mailbox.stop();
    const waiting = await portal.agent().send('/login', { email: member.email });
    for (const attempts of [1, 2]) {
      await failedTimes(attempts);
      portal.advance('30s');
    }
    await portal.server.close();
    await portal.mailbox.start();
    portal.advance('30s');
    await portal.start();
    const approval = await waiting.agent.get((await portal.mailbox.take(member.email)).link);
    expect((await approval.press('Approve')).title).to.equal('Your apps');
  });

  it('never sends a link that has expired, shows admins the failure, and sends a test mail', async () => {
    const [admin, member] = [await goldAgent(portal), await portal.addMember()];
    await portal.mailbox.take(admin.member.email, /passkey/);
    await portal.mailbox.stop();
    for (let tries = 0; tries < 5; tries++) await portal.agent().send('/login', { email: member.email });
    await failedTimes(1);
    expect((await admin.get('/admin')).text).to.include('cannot be delivered');

    const page = await newBrowser();
    await shareSession(page, admin);
    await page.goto(`${portal.issuer}/admin/system`);
    await expectAccessible(page, 'admin-system');

    // A restart, so that no attempt from before the jump in time is still under way.
    await portal.server.close();
    portal.advance('16m');
    await portal.mailbox.start();
    await portal.start();
    const system = await (await admin.get('/admin/system')).press('Send me a test mail');
    await portal.mailbox.take(admin.member.email, /^Test mail/);
    expect(system.text).to.match(new RegExp(`Mail to ${member.email} .*ECONNREFUSED.* given up`));
    expect(portal.mailbox.unread).to.deep.equal([]);
  });
});
