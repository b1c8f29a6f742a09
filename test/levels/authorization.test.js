import { expect } from 'chai';
import { decodeJwt } from 'jose';
import { NONE_WORK } from '../support/app.js';
import { usePortal } from '../support/portal.js';

describe('levels at authorization', () => {
  const portal = usePortal();
  let app, agent;
  before(async () => (app = await portal.addApp({ name: 'Wiki' })));
  beforeEach(async () => (agent = await portal.signedIn()));
  const acr = async (extra) => (await app.signIn(agent, extra)).claims().acr;

  it('reads silver, then bronze, and asks again for silver', async () => {
    const first = await app.signIn(agent);
    portal.advance('21m');
    const second = (await app.signIn(agent)).claims();
    expect([first.claims().acr, second.acr, second.auth_time]).to.deep.equal([
      'silver',
      'bronze',
      first.claims().auth_time,
    ]);

    const page = await app.visit(agent, { acr_values: 'silver' });
    expect(page.text).to.include("Confirm it's you").and.include('Wiki');
    expect((await page.exchange(await portal.signInAt(page, agent.member))).claims().acr).to.equal('silver');
  });

  it('keeps the original level and time through a refresh', async () => {
    const first = await app.signIn(agent);
    portal.advance('21m');
    const later = await app.refresh(first);
    const original = { acr: 'silver', auth_time: first.claims().auth_time };
    for (const claims of [
      later.claims(),
      decodeJwt(later.access_token),
      await app.introspect(later.access_token),
    ]) {
      expect(claims).to.include(original);
    }
  });

  it("names the first listed level that is met and is not below the client's minimum", async () => {
    expect(await acr({ acr_values: 'gold bronze silver' })).to.equal('bronze');
    expect(await acr({ acr_values: 'plastic silver' })).to.equal('silver');
    expect(await acr({ acr_values: 'plastic' })).to.equal('silver');
  });

  it('refuses with the standard errors', async () => {
    expect((await app.visit(agent, { acr_values: 'gold', prompt: 'none' })).error).to.equal('login_required');
    expect((await app.visit(portal.agent(), { prompt: 'none' })).error).to.equal('login_required');
    expect((await app.visit(agent, { acr_values: 'platinum' })).error).to.equal(
      'unmet_authentication_requirements',
    );
    const { arrived } = await (await app.visit(agent, { acr_values: 'gold' })).press('Cancel and go back');
    expect(arrived.searchParams.get('error')).to.equal('unmet_authentication_requirements');
  });

  it("holds a client's minimum, also for tokens from before it was raised", async () => {
    const strict = await portal.addApp();
    portal.advance('21m');
    const tokens = await strict.signIn(agent);
    await portal.apps.update(strict.id, { minLevel: 'silver' });
    expect((await strict.visit(agent, { acr_values: 'bronze' })).title).to.equal("Confirm it's you");
    expect(await strict.working(tokens)).to.deep.equal(NONE_WORK);
  });

  for (const extra of [{ max_age: '60' }, { max_age: '0' }, { prompt: 'login' }]) {
    it(`asks again for ${JSON.stringify(extra)}, and cannot be skipped`, async () => {
      const before = (await app.signIn(agent, { max_age: '60' })).claims().auth_time;
      portal.advance('2m');
      const page = await app.visit(agent, extra);
      const uid = /interaction\/([\w-]+)/.exec(page.url.searchParams.get('next'))[1];
      const skipped = await agent.get(`/auth/${uid}`);
      expect(skipped.title).to.equal("Confirm it's you");
      const tokens = await page.exchange(await portal.signInAt(skipped, agent.member));
      expect(tokens.claims().auth_time).to.be.at.least(before + 120);
    });
  }

  it('fills in login_hint', async () => {
    expect((await app.visit(portal.agent(), { login_hint: 'a@example.org' })).value('email')).to.equal(
      'a@example.org',
    );
  });

  it('never answers an id_token_hint with another member', async () => {
    const hint = { id_token_hint: (await app.signIn(await portal.signedIn())).id_token };
    expect((await app.visit(agent, { ...hint, prompt: 'none' })).error).to.equal('login_required');
    const { arrived } = await portal.signInAt(await app.visit(agent, hint), agent.member);
    expect(arrived.searchParams.get('error')).to.equal('login_required');
  });
});
