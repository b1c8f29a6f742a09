import { expect } from 'chai';
import { createApp } from '../../src/server/app.ts';
import { LEVELS } from '../../src/base/levels.ts';
import { Authenticator } from '../support/authenticator.js';
import {
  enrolPasskey,
  enrolTotp,
  giveFob,
  levelOf,
  nextStep,
  totpCode,
  useStation,
} from '../support/factors.js';
import { usePortal } from '../support/portal.js';

const rank = (level) => LEVELS.indexOf(level);

describe('step-up', () => {
  const portal = usePortal({ RECENT_AUTH_WINDOW: '10m' });
  const station = useStation(portal);
  let app, owner, member, key, uid;
  before(async () => void (app = await portal.addApp({ minLevel: 'plastic' })));
  beforeEach(async () => {
    owner = await portal.signedIn();
    member = owner.member;
    ({ key } = await enrolTotp(portal, owner));
    uid = await giveFob(portal, member);
  });

  /** A browser at this level, whose last authentication was two minutes ago or more. */
  async function browserAt(level) {
    const agent = rank(level) >= rank('bronze') ? await portal.signedIn(member) : portal.agent();
    nextStep(portal);
    if (level === 'plastic') await station.tap(agent, uid);
    if (level === 'gold') await agent.send('/login/code', { code: totpCode(portal, key) });
    portal.advance(level === 'bronze' ? '11m' : '2m');
    expect(await levelOf(agent)).to.equal(level);
    return agent;
  }

  /** Answers each page with the weakest method that it offers. */
  async function answer(first, used) {
    let page = first;
    while (!page.arrived) {
      expect(used, 'a loop').to.have.length.below(2);
      nextStep(portal);
      const method = page.text.includes('Use a fob')
        ? 'keyfob'
        : page.text.includes('Email me a link')
          ? 'email'
          : 'otp';
      used.push(method);
      if (method === 'keyfob') page = await (await page.press('Use a fob')).press('Continue', { uid });
      else if (method === 'email') page = await portal.signInAt(page, member);
      else page = await page.press('Confirm', { code: totpCode(portal, key) });
    }
    return page;
  }

  for (const start of [undefined, ...LEVELS]) {
    for (const wanted of LEVELS) {
      it(`goes from ${start ?? 'nothing'} to ${wanted}, with and without max_age and prompt=none`, async () => {
        for (const max_age of [undefined, '60']) {
          const agent = await browserAt(start);
          const enough = rank(start) >= rank(wanted) && !max_age;
          const silent = await app.visit(agent, { acr_values: wanted, max_age, prompt: 'none' });
          expect(silent.error).to.equal(enough ? undefined : 'login_required');

          const [first, used] = [await app.visit(agent, { acr_values: wanted, max_age }), []];
          const claims = (await first.exchange(await answer(first, used))).claims();
          expect(claims.acr).to.equal(wanted);
          expect(used.length === 0).to.equal(enough);
          if (max_age) expect(claims.auth_time * 1000).to.be.above(portal.clock.now() - 60_000);
          const gives = { keyfob: 'plastic', email: 'silver', otp: 'gold' };
          expect(Math.max(rank(start), ...used.map((method) => rank(gives[method])))).to.be.at.least(
            rank(wanted),
          );
          if (wanted === 'gold' && ['bronze', 'silver'].includes(start)) expect(used).to.deep.equal(['otp']);
        }
      });
    }
  }

  it("names the app, keeps its request through a wrong code, and reports a member who won't", async () => {
    const named = await portal.addApp({ name: 'Treasury', minLevel: 'gold' });
    const page = await (await named.visit(await browserAt('silver'))).press('Confirm', { code: '000' });
    expect(page.text).to.include('Treasury needs a second step');
    expect((await page.press('Cancel and go back')).arrived.searchParams.get('error')).to.equal(
      'unmet_authentication_requirements',
    );
  });

  it('lets a member with no second factor enrol one on the spot, after a fresh email', async () => {
    const agent = await portal.signedIn();
    portal.advance('11m');
    const first = await app.visit(agent, { acr_values: 'gold' });
    const setup = await (await portal.signInAt(first, agent.member)).press('Set up an authenticator app');
    const codes = await setup.press('Confirm', { code: totpCode(portal, setup.find('#totp-key')) });
    expect((await first.exchange(await codes.follow('I have saved them'))).claims().acr).to.equal('gold');
  });

  it('lets a fob alone into no bronze app and no account route', async () => {
    const agent = await browserAt('plastic');
    expect((await (await portal.addApp()).visit(agent)).title).to.equal("Confirm it's you");
    expect((await agent.send('/login/code', { code: totpCode(portal, key) })).status).to.equal(403);

    const routes = createApp(portal).routers.pages.stack.filter(({ path }) =>
      String(path).startsWith('/account'),
    );
    expect(routes).to.have.length.above(20);
    for (const { path, methods } of routes) {
      const url = path.replace(':id', member.id);
      const page = await (methods.includes('POST') ? agent.send(url, { name: 'Changed' }) : agent.get(url));
      expect([path, page.url.pathname, page.body.includes(member.email)]).to.deep.equal([
        path,
        '/login',
        false,
      ]);
    }
  });

  it('lets a mailbox alone neither reach gold nor change a factor, once one exists', async () => {
    await enrolPasskey(owner);
    const [[passkey], [fob]] = [
      await portal.passkeys.listFor(member.id),
      await portal.keyfobs.listFor(member.id),
    ];
    const before = await portal.factors.heldBy(member.id);
    const thief = await portal.signedIn(member);
    for (const path of [
      'totp',
      'totp/remove',
      'passkeys',
      'passkeys/options',
      `passkeys/${passkey.id}/remove`,
      'recovery-codes',
      'email',
      'fobs',
      `fobs/${fob.id}/remove`,
    ]) {
      const page = await thief.send(`/account/${path}`, { email: 'thief@example.org', station: station.id });
      expect(page.text, path).to.include('needs a second step');
    }
    expect((await app.visit(thief, { acr_values: 'gold', prompt: 'none' })).error).to.equal('login_required');
    expect(await portal.factors.heldBy(member.id)).to.deep.equal(before);
  });

  it('does not finish an enrolment that began before the member had a factor', async () => {
    const real = await portal.signedIn();
    const thief = await portal.signedIn(real.member);
    const setup = await thief.send('/account/totp');
    await new Authenticator().add(thief, { meanwhile: () => enrolPasskey(real) });
    await setup.press('Confirm', { code: totpCode(portal, setup.find('#totp-key')) });
    expect(await portal.factors.heldBy(real.member.id)).to.include({ passkeys: 1, totp: false });
    expect(await levelOf(thief)).to.equal('silver');
  });
});
