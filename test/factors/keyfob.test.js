import { expect } from 'chai';
import { NONE_WORK } from '../support/app.js';
import { giveFob, levelOf, startStation, useStation } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { command } from '../support/process.js';
import { times } from '../support/wait.js';

describe('fobs', () => {
  const portal = usePortal();
  const station = useStation(portal);
  let member, uid;
  beforeEach(async () => {
    member = await portal.addMember();
    uid = await giveFob(portal, member);
  });

  async function ticketFor(agent) {
    const { url, values } = (await station.open(agent)).form('Continue', { uid });
    return (await agent.post(url, values, { follow: false })).headers.get('location');
  }

  const scan = async (agent, typed) =>
    (await (await agent.get('/account/sign-in')).press('Scan a fob')).press('Continue', { uid: typed });

  it('is offered only where plastic would do', async () => {
    const [low, usual] = [await portal.addApp({ minLevel: 'plastic' }), await portal.addApp()];
    expect((await low.visit(portal.agent())).text).to.include('Use a fob');
    expect((await low.visit(portal.agent(), { acr_values: 'bronze' })).text).not.to.include('fob');
    expect((await usual.visit(portal.agent())).text).not.to.include('fob');
  });

  it('starts a new, shared session, which ends when idle and gives no offline access', async () => {
    const app = await portal.addApp({ minLevel: 'plastic' });
    await portal.allow('member', { scope: ['offline_access'] }, app);
    const agent = await portal.signedIn(member);
    await station.tap(agent, uid);
    expect(await levelOf(agent)).to.equal('plastic');
    expect((await agent.cookie('session')).isPersistent()).to.equal(false);

    await portal.signInAt(await agent.get('/account'), member);
    const tokens = await app.signIn(agent, { scope: 'openid offline_access' });
    expect([tokens.scope, tokens.claims().acr]).to.deep.equal(['openid', 'silver']);
    portal.advance('21m');
    expect(await levelOf(agent)).to.equal(undefined);
  });

  it('takes a ticket only in its own browser, once, within a minute', async () => {
    const [agent, other] = [portal.agent(), portal.agent()];
    const ticket = await ticketFor(agent);
    await station.open(other);
    expect((await other.get(ticket)).status).to.equal(410);
    await agent.get(ticket.replace(/ticket=.*/, 'ticket=guess'));
    expect([await levelOf(other), await levelOf(agent)]).to.deep.equal([undefined, undefined]);

    const copies = await times(10, () => agent.copy());
    await Promise.all(copies.map((copy) => copy.get(ticket)));
    expect((await Promise.all(copies.map(levelOf))).filter(Boolean)).to.deep.equal(['plastic']);

    const late = await ticketFor(other);
    portal.advance('61s');
    expect((await other.get(late)).alert).to.include('expired');
  });

  it('lets no other client, and no member, act as the station', async () => {
    const flow = (await station.open(portal.agent())).url.searchParams.get('flow');
    const report = async (token) => {
      const headers = { authorization: `Bearer ${token}` };
      const body = JSON.stringify({ flow, uid });
      return (await fetch(`${portal.issuer}/api/v1/keyfob/tap`, { method: 'POST', headers, body })).status;
    };
    const script = await portal.addApp({ grants: 'client_credentials', scopes: 'email:send' });
    const rival = await portal.addApp({ grants: 'client_credentials', scopes: 'keyfob:station' });
    const app = await portal.addApp();
    await portal.allow('member', { scope: ['keyfob:station'] }, app);
    const membersToken = await app.signIn(await portal.signedIn(), { scope: 'openid keyfob:station' });

    expect(await report('none')).to.equal(401);
    expect(await report((await script.ownToken('email:send keyfob:station')).access_token)).to.equal(403);
    expect(await report(membersToken.access_token)).to.equal(403);
    expect(await report((await rival.ownToken('keyfob:station')).access_token)).to.equal(410);
  });

  it("keeps the app's request through a half-read fob, an unknown one, and an expired page", async () => {
    const app = await portal.addApp({ minLevel: 'plastic' });
    const start = await app.visit(portal.agent());
    let page = await start.press('Use a fob');
    for (const [typed, message] of [
      ['1E', 'not read properly'],
      [`${uid}000000`, 'not known'],
    ]) {
      page = await page.press('Continue', { uid: typed });
      expect(page.alert).to.include(message);
    }
    portal.advance('16m');
    page = await (await page.press('Continue', { uid })).press('Use a fob');
    expect((await start.exchange(await page.press('Continue', { uid }))).claims().acr).to.equal('plastic');
  });

  it('limits unknown fobs', async () => {
    const page = await station.open(portal.agent());
    const tries = await times(14, (index) => page.press('Continue', { uid: `AA0000${index + 10}` }));
    expect(tries.filter(({ status }) => status === 429)).to.have.length(4);
    expect((await page.press('Continue', { uid })).alert).to.include('Try again in 5 minutes');
  });

  it("enrols by scanning, and refuses a phone or someone else's fob", async () => {
    const agent = await portal.signedIn();
    expect((await scan(agent, '08A1B2C3')).alert).to.include('changes at every tap');
    expect((await scan(agent, uid)).alert).to.include('belongs to someone else');
    expect((await scan(agent, '00A1B2C3')).text).to.include('The fob has been added');
    await portal.mailbox.take(agent.member.email, /A fob was added/);
    expect((await station.tap(portal.agent(), 'a1b2c3')).title).to.equal('Your apps');
    expect(await portal.dump()).not.to.match(/A1B2C3/i);
  });

  it('ends the sessions of a fob that is reported lost', async () => {
    const [kiosk, owner, app] = [
      portal.agent(),
      await portal.signedIn(member),
      await portal.addApp({ minLevel: 'plastic' }),
    ];
    await station.tap(kiosk, uid);
    const [tokens, waiting] = [await app.signIn(kiosk), portal.agent()];
    const ticket = await ticketFor(waiting);
    await (await owner.get('/account/sign-in')).press('Report lost: fob 1');
    await waiting.get(ticket);
    expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
    expect(await Promise.all([kiosk, waiting, owner].map(levelOf))).to.deep.equal([
      undefined,
      undefined,
      'silver',
    ]);
    expect((await station.tap(kiosk, uid)).alert).to.include('not known');
  });

  it('serves only its named kiosks, and does not start with a wrong secret', async () => {
    const guarded = await startStation(portal, { STATION_KIOSKS: '10.1.2.0/24' });
    try {
      expect((await guarded.open(portal.agent({ 'x-forwarded-for': '10.1.2.3' }))).status).to.equal(403);
      const wrong = await command({ ...guarded.env, STATION_CLIENT_SECRET: 'wrong' }, 'keyfob-station');
      expect([wrong.code, wrong.stderr.includes('STATION_CLIENT_SECRET')]).to.deep.equal([1, true]);
    } finally {
      await guarded.stop();
    }
  });
});
