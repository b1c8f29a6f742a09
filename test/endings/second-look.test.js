import { expect } from 'chai';
import * as oidc from 'openid-client';
import { enrolPasskey, enrolTotp, goldAgent, levelOf, nextStep, totpCode } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { failure, times } from '../support/wait.js';

describe('a change between two requests', () => {
  const portal = usePortal();
  const elsewhere = { redirectUris: 'https://elsewhere.test/callback' };

  async function addAgain(app, settings = {}) {
    await portal.clients.remove(app.id);
    await portal.apps.add(app.id, { redirectUris: app.redirectUri, ...settings }, ['member']);
  }

  const changes = {
    'its redirect URI is removed': (app) => portal.apps.update(app.id, elsewhere),
    'its client is deleted and added again': addAgain,
    'PKCE becomes required': (app) => portal.apps.update(app.id, { requirePkce: true }),
    'pushing becomes required': (app) => portal.apps.update(app.id, { requirePar: true }),
    'signing becomes required': (app) =>
      portal.apps.update(app.id, { requireSignedRequests: true, jwksUri: 'https://app.test/keys' }),
    'its grant is removed': (app) => portal.apps.update(app.id, { grants: 'device_code' }),
  };
  for (const [name, change] of Object.entries(changes)) {
    it(`ends a sign-in when ${name}`, async () => {
      const app = await portal.addApp();
      const page = await app.visit(portal.agent(), {
        code_challenge: undefined,
        code_challenge_method: undefined,
      });
      await change(app);
      const end = await portal.signInAt(page, await portal.addMember());
      expect([end.arrived, end.title]).to.deep.equal([undefined, 'This sign-in has ended']);
    });
  }

  it('lets a sign-in finish after a harmless change', async () => {
    const app = await portal.addApp();
    const page = await app.visit(portal.agent());
    await portal.apps.update(app.id, {
      name: 'Wiki',
      redirectUris: [app.redirectUri, elsewhere.redirectUris],
    });
    expect(await page.exchange(await portal.signInAt(page, await portal.addMember()))).to.have.property(
      'id_token',
    );
  });

  it('sends no refusal, code or sign-out to an address that was removed', async () => {
    const app = await portal.addApp({ logoutUris: 'https://app.test/bye' });
    const [waiting, agent] = [await app.visit(portal.agent()), await portal.signedIn()];
    const answered = await app.visit(agent);
    const leaving = await agent.get(
      `/session/end?client_id=${app.id}&post_logout_redirect_uri=https://app.test/bye`,
    );
    await portal.apps.update(app.id, { ...elsewhere, logoutUris: '' });
    expect((await waiting.press('Cancel and go back')).arrived).to.equal(undefined);
    expect((await failure(answered.exchange(answered))).error).to.equal('invalid_grant');
    expect((await leaving.press('Sign out')).title).to.equal('You are signed out');
  });

  it("gives a new client of the same name none of the old one's device codes", async () => {
    const settings = { grants: 'device_code', public: true };
    const app = await portal.addApp(settings);
    const { user_code: code } = await oidc.initiateDeviceAuthorization(app.config, { scope: 'openid' });
    await addAgain(app, settings);
    const page = await (await (await portal.signedIn()).get('/device')).press('Continue', { code });
    expect(page.alert).to.include('not right');
  });

  for (const step of ['opened', 'finished']) {
    it(`refuses a link asked for during a change of address, when it is ${step}`, async () => {
      const [member, agent] = [await portal.addMember(), portal.agent()];
      const waiting = await agent.send('/login', { email: member.email });
      const { link, code } = await portal.mailbox.take(member.email);
      if (step === 'finished') await (await portal.agent().get(link)).press('Approve', { code });
      // As a transaction that began before the link existed, and so cancelled nothing.
      await portal.db.run(`update members set email = 'new-' || email where id = $1`, [member.id]);
      expect((await agent.get(step === 'opened' ? link : waiting.url)).status).to.equal(410);
      expect(await levelOf(agent)).to.equal(undefined);
    });
  }

  it('keeps a browser signed in whichever cookie it keeps of three step-ups that race', async () => {
    for (const kept of [0, 1, 2]) {
      const owner = await portal.signedIn();
      const [{ key, recoveryCodes }, passkey] = [await enrolTotp(portal, owner), await enrolPasskey(owner)];
      const agent = await portal.signedIn(owner.member);
      const [tabs, credential] = [await times(3, () => agent.copy()), await passkey.assertion(agent)];
      nextStep(portal);
      await Promise.all([
        tabs[0].send('/login/code', { code: totpCode(portal, key) }, { follow: false }),
        tabs[1].send('/login/code', { code: recoveryCodes[0] }, { follow: false }),
        tabs[2].send('/login/passkey', { credential }, { follow: false }),
      ]);
      for (const tab of tabs) expect(await levelOf(tab)).to.equal('gold');
      portal.advance('2m');
      expect(await levelOf(tabs[kept])).to.equal('gold');
      const levels = await Promise.all([...tabs, agent].map(levelOf));
      expect(levels).to.deep.equal([0, 1, 2, 3].map((index) => (index === kept ? 'gold' : undefined)));
    }
  });

  it('lets exactly one of several saves of an app, a ClaimSet or a role through', async () => {
    const [admin, app] = [await goldAgent(portal), await portal.addApp()];
    const { id } = await portal.allow('admin', { groups: [] }, app);
    for (const [path, button, values] of [
      [`/admin/clients/${app.id}`, 'Save', (n) => ({ name: `Name ${n}` })],
      ['/admin/roles/admin', `Save: ClaimSet ${id}`, (n) => ({ claims: `{"groups": ["g${n}"]}` })],
      [
        `/admin/roles/${(await portal.roles.add('laser')).name}`,
        'Save',
        (n) => ({ description: `Text ${n}` }),
      ],
    ]) {
      const page = await admin.get(path);
      const answers = await times(6, (n) => page.press(button, values(n)));
      expect(answers.map(({ status }) => status).sort(), path).to.deep.equal([200, ...Array(5).fill(409)]);
    }
  });
});
