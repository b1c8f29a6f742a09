import { expect } from 'chai';
import { enrolTotp, levelOf, nextStep, recoveryCodesOn, totpCode } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { times } from '../support/wait.js';

describe('TOTP and recovery codes', () => {
  const portal = usePortal();
  let owner, agent, key, recoveryCodes;
  const type = (code, where = agent) => where.send('/login/code?level=gold', { code });
  beforeEach(async () => {
    nextStep(portal);
    owner = await portal.signedIn();
    ({ key, recoveryCodes } = await enrolTotp(portal, owner));
    agent = await portal.signedIn(owner.member);
  });

  it('shows a QR code, a link and the key, and keeps the key through a wrong code', async () => {
    const setup = await (await portal.signedIn()).send('/account/totp');
    const shown = setup.find('#totp-key');
    expect(setup.dom.querySelector('a[href^=otpauth]').getAttribute('href')).to.include(
      shown.replaceAll(' ', ''),
    );
    expect(setup.dom.querySelector('img.qr').getAttribute('src')).to.match(/^data:image\/svg/);
    const again = await setup.press('Confirm', { code: totpCode(portal, shown, 5) });
    expect([again.status, again.find('#totp-key')]).to.deep.equal([400, shown]);
    expect(await levelOf(setup.agent)).to.equal('silver');
  });

  it('refuses the enrolment code, and takes one of 5 simultaneous uses of the next', async () => {
    expect((await type(totpCode(portal, key))).alert).to.include('has been used');
    await portal.db.run('delete from rate_limits');
    nextStep(portal);
    const browsers = await times(5, () => agent.copy());
    const pages = await Promise.all(browsers.map((browser) => type(totpCode(portal, key), browser)));
    expect(pages.filter(({ status }) => status === 200)).to.have.length(1);
  });

  it('accepts one step of drift, and refuses two', async () => {
    portal.advance('5m');
    for (const [steps, status] of [
      [-2, 400],
      [2, 400],
      [-1, 200],
      [1, 200],
    ]) {
      expect((await type(totpCode(portal, key, steps))).status, `${steps} steps`).to.equal(status);
    }
  });

  it('takes a code as people type it, and charges nothing for a short one', async () => {
    nextStep(portal);
    for (const code of ['', '123', '12345', '1234567', 'x', '12 3'])
      expect((await type(code)).alert).to.include('6 digits');
    const wide = totpCode(portal, key).replace(/\d/g, (digit) => String.fromCharCode(0xff10 + +digit));
    await type(` ${wide.slice(0, 3)}\u00a0${wide.slice(3)}\n`);
    expect(await levelOf(agent)).to.equal('gold');
  });

  it('limits guesses by member, in a race too, and leaves recovery codes working', async () => {
    const guesses = await times(12, () => type(totpCode(portal, key, 9)));
    expect(guesses.filter(({ status }) => status === 400)).to.have.length(5);
    const blocked = await type(totpCode(portal, key, 1), await portal.signedIn(owner.member));
    expect([blocked.status, blocked.alert]).to.deep.equal([
      429,
      'There have been too many wrong codes. Try again in 15 minutes.',
    ]);
    await type(recoveryCodes[0]);
    expect(await levelOf(agent)).to.equal('gold');
  });

  it('never signs in alone', async () => {
    for (const code of [totpCode(portal, key, 1), recoveryCodes[0]])
      expect((await type(code, portal.agent())).status).to.equal(403);
  });

  it('takes each recovery code once, as TOTP, and only from its owner', async () => {
    expect(new Set(recoveryCodes).size).to.equal(10);
    const stranger = await portal.signedIn();
    await enrolTotp(portal, stranger);
    expect((await type(recoveryCodes[0], stranger)).status).to.equal(400);

    await type(recoveryCodes[0].toLowerCase().replaceAll('-', ' ').replaceAll('0', 'o'));
    expect((await (await portal.addApp()).signIn(agent)).claims()).to.deep.include({
      acr: 'gold',
      amr: ['email', 'otp', 'mfa'],
    });
    expect((await type(recoveryCodes[0])).alert).to.include('has been used');
    await portal.mailbox.take(owner.member.email, /recovery code was used/);
  });

  it('renews recovery codes, and drops them with the last factor', async () => {
    const renewed = recoveryCodesOn(await owner.send('/account/recovery-codes'));
    expect((await type(recoveryCodes[0])).status).to.equal(400);
    await owner.send('/account/totp/remove');
    await portal.mailbox.take(owner.member.email, /authenticator app was removed/);
    for (const code of [renewed[0], totpCode(portal, key, 1)])
      expect((await type(code)).status).to.equal(400);
  });

  it('keeps the seed and the codes out of the database and the log', async () => {
    const kept = (await portal.dump()) + portal.logs.join();
    for (const secret of [key, ...recoveryCodes]) expect(kept).not.to.include(secret.replace(/[ -]/g, ''));
  });
});
