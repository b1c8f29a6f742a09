import { expect } from 'chai';
import { RULES } from '../../src/systems/records/rate-limits.ts';
import { enrolPasskey, enrolTotp, giveFob, goldAgent, levelOf, totpCode } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { failure } from '../support/wait.js';
import { addStation } from './station.js';

describe('what a fob or a station cannot do', () => {
  const portal = usePortal();
  let station;
  let scans = 0;
  before(async () => void (station = await addStation(portal)));

  /** Scans a new fob. The function that it returns brings the ticket back, and counts the owner's fobs. */
  async function scan(agent, path, owner) {
    const atStation = await agent.send(path, { station: station.id });
    const ticket = await station.report(atStation, `1E0000${10 + scans++}`);
    return async () => {
      expect((await agent.get(ticket)).status).to.be.below(500);
      return (await portal.keyfobs.listFor(owner.id)).length;
    };
  }

  it('finishes a scan for another member only while the scanner is an admin', async () => {
    const [member, admin] = [await portal.addMember(), await goldAgent(portal)];
    await portal.addMember({}, ['admin']);
    const path = `/admin/members/${member.id}/fobs`;
    expect(await (await scan(admin, path, member))()).to.equal(1);
    const finish = await scan(admin, path, member);
    await portal.roles.revoke('admin', admin.member.id);
    expect(await finish()).to.equal(1);
  });

  it('finishes no scan once someone else has signed in to that browser', async () => {
    const agent = await portal.signedIn();
    const finish = await scan(agent, '/account/fobs', agent.member);
    await portal.signInAt(await agent.get(`/login?since=${portal.clock.now()}`), await portal.addMember());
    expect(await finish()).to.equal(0);
  });

  it('finishes no scan at silver once the member has a second factor', async () => {
    const agent = await portal.signedIn();
    expect(await (await scan(agent, '/account/fobs', agent.member))()).to.equal(1);
    const owner = await portal.signedIn(agent.member);
    const finish = await scan(agent, '/account/fobs', agent.member);
    await enrolPasskey(owner);
    expect(await finish()).to.equal(1);
  });

  it("shows a fob's holder neither the account nor the owner's address", async () => {
    const [member, kiosk] = [await portal.addMember(), portal.agent()];
    await station.tap(kiosk, await giveFob(portal, member));
    expect(await levelOf(kiosk)).to.equal('plastic');
    for (const path of ['', '/sign-in', '/sessions', '/activity', '/data', '/email']) {
      const { url, body } = await kiosk.get(`/account${path}`);
      expect([url.pathname, body.includes(member.email)], path).to.deep.equal(['/login', false]);
    }
  });

  it('takes no TOTP code after a fob alone, and does not use it up', async () => {
    const [owner, kiosk] = [await portal.signedIn(), portal.agent()];
    const code = totpCode(portal, (await enrolTotp(portal, owner)).key, 1);
    await station.tap(kiosk, await giveFob(portal, owner.member));
    const { status } = await kiosk.send('/login/code', { code });
    expect([status, await levelOf(kiosk)]).to.deep.equal([403, 'plastic']);
    const phone = await portal.signedIn(owner.member);
    await phone.send('/login/code', { code });
    expect(await levelOf(phone)).to.equal('gold');
  });

  it('limits guesses by a station that names another kiosk each time', async () => {
    const [page, uid] = [await station.open(portal.agent()), await giveFob(portal, await portal.addMember())];
    for (let guess = 0; guess < RULES['fobs-at-station'].limit; guess++) {
      const { status } = await failure(station.report(page, `AA000${100 + guess}`, `192.0.2.${guess}`));
      expect(status).to.equal(404);
    }
    expect((await failure(station.report(page, uid, '192.0.2.250'))).status).to.equal(429);
  });
});
