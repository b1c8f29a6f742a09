import { expect } from 'chai';
import { Authenticator } from '../support/authenticator.js';
import { enrolPasskey, levelOf } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { times } from '../support/wait.js';

describe('passkeys', () => {
  const portal = usePortal();
  let owner, passkey;
  beforeEach(async () => {
    owner = await portal.signedIn();
    passkey = await enrolPasskey(owner);
  });

  it('signs in with no address, again and again with a counter of 0', async () => {
    for (const agent of [portal.agent(), portal.agent()]) {
      await passkey.signIn(agent);
      expect(await levelOf(agent)).to.equal('gold');
    }
    await portal.mailbox.take(owner.member.email, /A passkey was added/);
  });

  for (const [what, quirks] of Object.entries({
    'no user verification': { verified: false },
    'another origin': { origin: 'https://evil.test' },
    'another site': { rpId: 'evil.test' },
    'another key': { key: new Authenticator().keys.privateKey },
    "another member's handle": { userHandle: 'c29tZW9uZQ' },
  })) {
    it(`refuses ${what}`, async () => {
      const agent = portal.agent();
      expect((await passkey.signIn(agent, quirks)).alert).to.include('could not be checked');
      expect(await levelOf(agent)).to.equal(undefined);
    });
  }

  it('refuses a counter that goes back', async () => {
    expect((await passkey.signIn(portal.agent(), { counter: 5 })).status).to.equal(200);
    expect((await passkey.signIn(portal.agent(), { counter: 4 })).status).to.equal(400);
  });

  it('takes an answer once, in time, from the browser that asked', async () => {
    const agent = portal.agent();
    const [credential, late] = [await passkey.assertion(agent), await passkey.assertion(agent)];
    expect((await portal.agent().send('/login/passkey', { credential })).status).to.equal(400);
    const pages = await times(10, async () => (await agent.copy()).send('/login/passkey', { credential }));
    expect(pages.filter(({ status }) => status === 200)).to.have.length(1);
    portal.advance('11m');
    expect((await agent.send('/login/passkey', { credential: late })).status).to.equal(400);
  });

  it('refuses to add one without user verification, or one that another member has', async () => {
    const other = await portal.signedIn();
    expect((await new Authenticator().add(other, { verified: false })).status).to.equal(400);
    expect((await passkey.add(other)).alert).to.include('added already');
    expect(await levelOf(other)).to.equal('silver');
  });

  it('refuses a disabled member', async () => {
    await portal.membership.setDisabled(owner.member.id, true);
    expect((await passkey.signIn(portal.agent())).alert).to.include('not active');
  });

  it('keeps several, and removing one ends the other sessions that used it', async () => {
    const second = await enrolPasskey(owner);
    expect(second.recoveryCodes).to.equal(undefined);
    const [lost, kept] = [portal.agent(), portal.agent()];
    await passkey.signIn(lost);
    await second.signIn(kept);

    const renamed = await (await owner.get('/account/sign-in')).press('Save', { name: 'Old phone' });
    await renamed.press('Remove: Old phone');
    await portal.mailbox.take(owner.member.email, /A passkey was removed/);
    expect([await levelOf(lost), await levelOf(kept), await levelOf(owner)]).to.deep.equal([
      undefined,
      'gold',
      'gold',
    ]);
    expect((await passkey.signIn(portal.agent())).alert).to.include('not known here');
  });

  it("cannot rename or remove another member's", async () => {
    const [{ id }] = await portal.passkeys.listFor(owner.member.id);
    const other = await portal.signedIn();
    await other.send(`/account/passkeys/${id}/rename`, { name: 'Mine' });
    await other.send(`/account/passkeys/${id}/remove`);
    expect((await portal.passkeys.listFor(owner.member.id)).map(({ name }) => name)).to.deep.equal([
      'An unknown browser',
    ]);
  });

  it('offers one until dismissed, and never on a shared computer', async () => {
    const member = await portal.addMember();
    const signIn = async (values) =>
      portal.signInAt(await portal.agent().get('/login'), member, { holds_passkeys: 'true', ...values });
    expect((await signIn({ shared: 'true' })).text).not.to.include('passkey');
    const offer = await signIn();
    expect(offer.title).to.equal('Sign in faster next time');
    expect((await offer.press('No thanks')).title).to.equal('Your apps');
    expect((await signIn()).text).not.to.include('passkey');
  });
});
