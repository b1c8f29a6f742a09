import { expect } from 'chai';
import { enrolPasskey, enrolTotp, nextStep, totpCode } from '../support/factors.js';
import { usePortal } from '../support/portal.js';

describe('what counts as a strong, fresh proof', () => {
  const portal = usePortal();
  let app, agent;
  before(async () => (app = await portal.addApp()));
  beforeEach(async () => (agent = await portal.signedIn()));

  for (const fresh of [{ max_age: '3' }, { max_age: '0' }, { prompt: 'login' }]) {
    it(`does not let an email renew gold for ${JSON.stringify(fresh)}`, async () => {
      const { key } = await enrolTotp(portal, agent);
      portal.advance('7s');
      const page = await app.visit(agent, { acr_values: 'gold', ...fresh });
      const again = await portal.signInAt(await page.follow('Sign in as someone else'), agent.member);
      expect(again.text).to.include('needs a second step');
      const resumed = await agent.get(again.url.searchParams.get('next').replace('interaction', 'auth'));
      nextStep(portal);
      const tokens = await page.exchange(await resumed.press('Confirm', { code: totpCode(portal, key) }));
      expect(tokens.claims().acr).to.equal('gold');
    });

    it(`names only what was just proved for ${JSON.stringify(fresh)}`, async () => {
      await enrolPasskey(agent);
      portal.advance('7s');
      const page = await app.visit(agent, fresh);
      const { acr, amr } = (await page.exchange(await portal.signInAt(page, agent.member))).claims();
      expect([acr, amr]).to.deep.equal(['silver', ['email']]);
    });
  }

  it('dates gold from its second factor, not from a later email', async () => {
    await enrolPasskey(agent);
    const { auth_time } = (await app.signIn(agent)).claims();
    portal.advance('10m');
    await portal.signInAt(await agent.get(`/login?since=${portal.clock.now()}`), agent.member);
    expect((await app.signIn(agent)).claims()).to.include({ acr: 'gold', auth_time });
  });

  it('does not count a proof from a clock that was ahead as recent', async () => {
    portal.advance('1h');
    const { key } = await enrolTotp(portal, await portal.signedIn(agent.member));
    const early = await portal.signedIn(agent.member);
    portal.time.ahead = 0;
    expect((await app.signIn(early)).claims().acr).to.equal('bronze');
    nextStep(portal);
    expect((await agent.send('/login/code', { code: totpCode(portal, key) })).status).to.equal(200);
    portal.advance('1h');
    expect((await app.signIn(early)).claims().acr).to.equal('bronze');
  });

  it('takes no session or link from a clock that was far ahead', async () => {
    portal.advance('400d');
    const early = await portal.signedIn(agent.member);
    await portal.agent().send('/login', { email: agent.member.email });
    const { link } = await portal.mailbox.take(agent.member.email);
    portal.time.ahead = 0;
    expect([(await early.get('/')).title, (await early.get(link)).status]).to.deep.equal(['Sign in', 410]);
  });

  it('matches an essential acr or fails, and answers an unknown voluntary one with the actual level', async () => {
    const asking = (acr, more) => ({ claims: JSON.stringify({ id_token: { acr } }), ...more });
    const acrFor = async (...args) => (await app.signIn(agent, asking(...args))).claims().acr;
    expect(await acrFor({ essential: true, values: ['plastic', 'bronze'] })).to.equal('bronze');
    expect(await acrFor({ essential: true, value: 'bronze' }, { acr_values: 'silver' })).to.equal('bronze');
    expect(await acrFor({ essential: true })).to.equal('silver');
    expect(await acrFor({ values: ['platinum'] })).to.equal('silver');
    for (const value of ['plastic', 'platinum']) {
      const { error } = await app.visit(agent, asking({ essential: true, value }));
      expect(error).to.equal('unmet_authentication_requirements');
    }
  });
});
