import { expect } from 'chai';
import { parseReference } from '../../src/base/secrets.ts';
import { ALL_WORK, NONE_WORK } from '../support/app.js';
import { enrolPasskey, enrolTotp, goldAgent, levelOf, nextStep, totpCode } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { failure } from '../support/wait.js';

describe('a lost phone', () => {
  const portal = usePortal();
  let app, laptop, phone, totp, passkey;
  const offline = (agent) => app.signIn(agent, { scope: 'openid offline_access' });
  const sessionOf = async (agent) =>
    portal.sessions.resume(parseReference((await agent.cookie('session')).value));

  before(async () => {
    app = await portal.addApp();
    await portal.allow('member', { scope: ['offline_access'] }, app);
  });
  beforeEach(async () => {
    laptop = await portal.signedIn();
    totp = await enrolTotp(portal, laptop);
    passkey = await enrolPasskey(laptop);
    phone = await portal.signedIn(laptop.member);
    nextStep(portal);
  });

  const factors = {
    TOTP: [
      () => phone.send('/login/code', { code: totpCode(portal, totp.key) }),
      () => '/account/totp/remove',
    ],
    'a passkey': [
      () => passkey.signIn(phone),
      async () => `/account/passkeys/${(await portal.passkeys.listFor(laptop.member.id))[0].id}/remove`,
    ],
    'a recovery code': [
      () => phone.send('/login/code', { code: totp.recoveryCodes[0] }),
      () => '/account/recovery-codes',
    ],
  };
  for (const [name, [use, removal]] of Object.entries(factors)) {
    it(`loses its session and offline tokens with ${name}, and other devices do not`, async () => {
      const tablet = await portal.signedIn(laptop.member);
      const [earlier, own, untouched] = [await offline(phone), await offline(laptop), await offline(tablet)];
      await use();
      expect(await levelOf(phone)).to.equal('gold');
      const later = await offline(phone);
      await laptop.send(await removal());
      expect([await levelOf(phone), await levelOf(tablet)]).to.deep.equal([undefined, 'silver']);
      for (const tokens of [earlier, later]) expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
      for (const tokens of [own, untouched]) expect(await app.working(tokens)).to.deep.equal(ALL_WORK);
    });

    it(`loses them with ${name} also when its session is long gone`, async () => {
      await use();
      const tokens = await offline(phone);
      await phone.send('/logout');
      expect(await app.working(tokens)).to.deep.equal(ALL_WORK);
      await laptop.send(await removal());
      expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
    });
  }

  const buttons = {
    'Sign out everywhere': () => laptop.send('/account/sessions/end-all'),
    'End all other sessions': () => laptop.send('/account/sessions/end-others'),
    End: async () => laptop.send(`/account/sessions/${(await sessionOf(phone)).id}/end`),
    "an admin's End": async () =>
      (await goldAgent(portal)).send(
        `/admin/members/${laptop.member.id}/sessions/${(await sessionOf(phone)).id}/end`,
      ),
  };
  for (const [name, press] of Object.entries(buttons)) {
    it(`loses its offline tokens at ${name}`, async () => {
      const tokens = await offline(phone);
      await press();
      expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
    });
  }

  it('cannot finish a change that it began before its session was ended', async () => {
    await passkey.signIn(phone);
    const session = await sessionOf(phone);
    await laptop.send('/account/sessions/end-others');
    expect((await failure(portal.factors.renewRecoveryCodes(session))).message).to.include(
      'session has ended',
    );
  });
});
