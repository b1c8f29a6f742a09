import { expect } from 'chai';
import { parseReference } from '../../src/base/secrets.ts';
import { daysAfter } from '../../src/systems/members/role-fields.ts';
import { click, expectAccessible, press, signInByEmail, useChromium } from '../support/chromium.js';
import { enrolPasskey, goldAgent } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { commandJson } from '../support/process.js';
import { until } from '../support/wait.js';

describe('trainers', () => {
  const portal = usePortal();
  const openBrowser = useChromium();
  let role, managers, path, trainer, ada;
  const day = (days) => daysAfter(portal.clock.today(), days);
  const written = (when) => portal.languages.pick('en').day(when);
  const held = async ({ id }) =>
    (await portal.members.get(id)).roles.find(({ name }) => name === role)?.until;
  const grant = (member, more) => trainer.send(path, { member, ...more });
  const refusal = (attempt) =>
    attempt.then(
      () => 'allowed',
      ({ message }) => message,
    );

  beforeEach(async () => {
    [role, managers] = [unique('laser'), unique('trainer')];
    path = `/roles/${role}`;
    await portal.roles.add(managers);
    await portal.roles.add(role, 'Cuts', { managedBy: managers, term: '365d', listed: true });
    trainer = await portal.signedIn(await portal.addMember({ name: 'Tess' }, [managers]));
    ada = await portal.addMember({ name: unique('Ada '), username: unique('u') });
  });

  it('grants by address, username or chosen name, shows no address, and takes away', async () => {
    for (const who of [ada.email, ada.username, ada.name]) {
      let page = await (await trainer.get(path)).press('Grant', { member: who });
      if (who === ada.name) page = await page.press('Grant');
      expect([await held(ada), page.body.includes('@')]).to.deep.equal([day(365), false]);
      await page.press('Take away');
      expect(await held(ada)).to.equal(undefined);
    }
    expect((await grant('example.org')).status).to.equal(404);
  });

  it('refuses themselves, inactive members, days past the term, and shortening', async () => {
    expect((await grant(trainer.member.email)).alert).to.include('yourself');
    expect((await grant(ada.email, { until: day(366) })).alert).to.include('term');
    await portal.membership.grantRole(role, ada.id);
    expect([(await grant(ada.email)).status, await held(ada)]).to.deep.equal([409, null]);
    await portal.membership.setDisabled(ada.id, true);
    expect((await grant(ada.email)).alert).to.include('No active member');
  });

  it('judges the right and the level as they stand when the change is made', async () => {
    const session = await portal.sessions.resume(parseReference((await trainer.cookie('session')).value));
    portal.advance('2d');
    expect(await refusal(portal.trainers.grant(session, role, ada.email))).to.include('Confirm');
    expect((await grant(ada.email)).title).to.equal("Confirm it's you");
    await portal.membership.grantRole(managers, trainer.member.id, day(-1));
    expect(await refusal(portal.trainers.grant(session, role, ada.email))).to.include('trainers');
    expect([(await trainer.get(path)).status, await held(ada)]).to.deep.equal([403, undefined]);
  });

  it('leaves alone a day that has passed, their own role, and a disabled holder', async () => {
    expect((await grant(ada.email, { until: day(-1) })).alert).to.include('has passed');
    for (const member of [ada, trainer.member]) await portal.membership.grantRole(role, member.id, day(3));
    await portal.membership.setDisabled(ada.id, true);
    for (const [member, status] of [
      [trainer.member, 403],
      [ada, 404],
    ]) {
      expect((await grant(member.id)).status).to.equal(status);
      expect((await trainer.send(`${path}/revoke`, { member: member.id })).status).to.equal(status);
      expect(await held(member)).to.equal(day(3));
    }
  });

  it('needs gold once the trainer has a second factor, and from an admin', async () => {
    await enrolPasskey(trainer);
    const admin = await portal.addMember({}, ['admin']);
    for (const [member, managedBy] of [
      [trainer.member, managers],
      [admin, managers],
      [admin, 'admin'],
    ]) {
      await portal.roles.edit(role, { managedBy });
      const silver = await portal.signedIn(member);
      expect((await silver.get(path)).url.pathname).to.equal('/login');
      expect((await silver.send(path, { member: ada.email })).title).to.equal("Confirm it's you");
      expect(await held(ada)).to.equal(undefined);
    }
    await portal.roles.edit(role, { managedBy: managers });
    await grant(ada.email);
    expect(await held(ada)).to.equal(day(365));
  });

  it("gives no right to another role, or to the managers' own", async () => {
    const { name: other } = await portal.roles.add(unique('lathe'), '', { managedBy: role });
    for (const name of [other, managers, 'admin', 'member', 'unknown']) {
      expect((await trainer.get(`/roles/${name}`)).status, name).to.equal(403);
      expect((await trainer.send(`/roles/${name}`, { member: ada.email })).status, name).to.equal(403);
    }
    expect((await portal.members.get(ada.id)).roles).to.deep.equal([]);
  });

  for (const [what, change] of Object.entries({
    'loses their role': () => portal.roles.revoke(managers, trainer.member.id),
    'is disabled': () => portal.membership.setDisabled(trainer.member.id, true),
    'finds the term shortened': () => portal.roles.edit(role, { term: '7d' }),
  })) {
    it(`refuses a trainer who ${what} while waiting their turn`, async () => {
      const { promise: go, resolve } = Promise.withResolvers();
      const sent = go.then(() => grant(ada.email, { until: day(30) }));
      await portal.memberLock.hold(async () => {
        resolve();
        await until(() => portal.memberLock.waiting, 'the trainer to wait');
        await change();
      });
      expect((await sent).status).to.be.below(500);
      expect(await held(ada)).to.equal(undefined);
    });
  }

  it('counts wrong guesses at an address towards a limit', async () => {
    await grant('nobody@example.org');
    await portal.db.run(`update rate_limits set hits = hits + 298 where rule = 'trainer-changes'`);
    expect([(await grant('nobody@example.org')).status, (await grant(ada.email)).status]).to.deep.equal([
      404, 429,
    ]);
    expect(await held(ada)).to.equal(undefined);
  });

  it('refuses built-in roles and loops, and ends with the managers’ role', async () => {
    for (const [name, managedBy, reason] of [
      ['admin', managers, 'built in'],
      ['member', managers, 'built in'],
      [role, role, 'itself'],
      [managers, role, 'itself'],
      [role, 'member', 'Everyone'],
    ])
      expect(await refusal(portal.roles.edit(name, { managedBy }))).to.include(reason);
    await portal.roles.remove(managers);
    await portal.roles.add(managers);
    await portal.membership.grantRole(managers, trainer.member.id);
    expect((await trainer.get(path)).status).to.equal(403);
  });

  it('is set up by an admin or the command', async () => {
    const admin = await goldAgent(portal);
    await (await admin.get(`/admin${path}`)).press('Save trainers', { term: '2 weeks' });
    expect([(await admin.get(path)).status, (await admin.get('/roles/admin')).status]).to.deep.equal([
      200, 403,
    ]);
    expect(await commandJson(portal.env, 'role', 'edit', role, '--managed-by', '')).to.deep.equal({
      name: role,
      description: 'Cuts',
      managed_by: null,
      term: '14d',
      listed: true,
      showable: false,
    });
  });

  it('tells a member whom to ask and who granted it, until the granter is erased', async () => {
    const agent = await portal.signedIn(ada);
    const mine = async (part) => (await agent.get('/account/roles')).find(part);
    expect(await mine('#others'))
      .to.include(`${role} Cuts Ask Tess.`)
      .and.not.include(managers);
    await grant(ada.email);
    expect(await mine('#held')).to.include(`Granted by Tess on ${written(day(0))}`);
    const download = async () => JSON.parse((await agent.get('/account/data')).body).roleGrants[0];
    expect(await download()).to.include({ role, grantedBy: 'Tess', grantedVia: 'member' });
    await portal.personalData.erase(trainer.member);
    expect(await download()).to.include({ grantedBy: null, grantedVia: 'member' });
    expect(await mine('#held'))
      .to.include('a former member')
      .and.not.include('Tess');
  });

  it('reminds once, again after a renewal, and never a leaver', async () => {
    await portal.db.run('delete from member_roles where until is not null');
    const sent = async () =>
      (await Promise.all([1, 2, 3].map(() => portal.roleReminders.sendDue(10)))).reduce((a, b) => a + b);
    await portal.membership.grantRole(role, (await portal.addMember({ leaveDate: day(5) })).id, day(10));
    for (let round = 0; round < 2; round++) {
      await portal.membership.grantRole(role, ada.id, day(15));
      expect(await sent()).to.equal(0);
      portal.advance('1d');
      expect([await sent(), await sent()]).to.deep.equal([1, 0]);
      expect((await portal.mailbox.take(ada.email, /lapses/)).text).to.include(written(day(14)));
    }
  });

  it('has accessible pages', async () => {
    await portal.membership.grantRole(role, ada.id, day(3));
    const page = await openBrowser();
    await page.goto(`${portal.issuer}/login`);
    await signInByEmail(page, trainer.member.email, portal.mailbox);
    await page.click(`a[href="${path}"]`);
    await page.getByText('Lapses soon').waitFor();
    await expectAccessible(page, 'trainer');
    await page.fill('#grant-member', ada.name);
    await press(page, 'Grant');
    await page.getByText('Nothing is granted yet').waitFor();
    await expectAccessible(page, 'trainer-choice');
    await page.goto(`${portal.issuer}/account`);
    await click(page, 'My roles');
    await page.waitForSelector('#held');
    await expectAccessible(page, 'my-roles');
  });
});
