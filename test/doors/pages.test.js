import { expect } from 'chai';
import { DAY } from '../../src/base/clock.ts';
import { click, expectAccessible, heading, press, shareSession, useChromium } from '../support/chromium.js';
import { giveFob, goldAgent, useStation } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { command } from '../support/process.js';
import { addDoor } from './laser.js';

describe('the pages about doors and tools', () => {
  const portal = usePortal();
  const station = useStation(portal);
  const newBrowser = useChromium();
  let admin, door;
  before(async () => (admin = await goldAgent(portal)));
  beforeEach(async () => (door = await addDoor(portal)));
  afterEach(async () => {
    await portal.db.run(`delete from clients where settings->>'protocol' = 'controller'`);
    await portal.db.run('delete from keyfobs');
  });

  const tapsOn = (page) =>
    page.dom.querySelectorAll('.taps li').map((tap) => tap.textContent.replace(/\s+/g, ' ').trim());
  const fobsOf = async ({ id }) => (await portal.keyfobs.listFor(id)).length;
  const event = (id, uid, daysAgo, allow = true) => ({ id, uid, at: Date.now() - daysAgo * DAY, allow });
  const backdateFobs = () => portal.db.run('update keyfobs set created = $1', [portal.clock.in(-90 * DAY)]);

  it('shows who may use a controller, when it called, its taps and its use by day', async () => {
    const [ada, other] = [await door.addUser({ name: 'Ada <b>' }), await addDoor(portal, { name: 'Lathe' })];
    const lapsed = await door.addUser({ name: 'Bo' }, '2020-01-01');
    expect((await admin.get(door.page)).text)
      .to.include('Never')
      .and.include('No taps');

    await backdateFobs();
    await door.upload([event(1, ada.uid, 3), event(2, ada.uid, 40)]);
    for (const uid of [ada.uid, lapsed.uid, '12']) await door.check(uid);
    const page = await admin.get(door.page);
    expect(page.find('.facts')).to.include(door.role).and.include('1 memberAda <b>').and.not.include('Never');
    expect(tapsOn(page).map((tap) => tap.replace(/\d+ \w+ \d{4}, \d\d:\d\d/, 'TIME'))).to.deep.equal([
      'The fob was not read properly TIME Refused',
      'Bo TIME · Their role here has lapsed Refused',
      'Ada <b> TIME Allowed',
      'Ada <b> TIME · Decided offline Allowed',
      'Ada <b> TIME · Decided offline Allowed',
    ]);
    expect(page.dom.querySelectorAll('rect')).to.have.length(3);
    expect(page.text).to.include('Allowed: 2').and.include('Refused: 2');
    const list = await admin.get('/admin/doors');
    expect(list.find(`#door-${door.id}`)).to.include('Bo');
    expect(list.find(`#door-${other.id}`))
      .to.include('No taps')
      .and.not.include('Ada');
    expect(tapsOn(await admin.get(other.page))).to.deep.equal([]);
  });

  it('closes and reopens, whatever has happened since the page was drawn', async () => {
    const ada = await door.addUser();
    const page = await admin.get('/admin/doors');
    await page.press('Close to everyone');
    const closed = await page.press('Close to everyone');
    expect((await door.check(ada.uid)).reason).to.equal('closed');
    await closed.press('Put back in use');
    expect((await door.check(ada.uid)).allow).to.equal(true);
    await portal.clients.remove(door.id);
    expect((await page.press('Close to everyone')).status).to.equal(404);
    expect((await admin.send(`/admin/doors/${station.id}/close`)).status).to.equal(404);
  });

  it('names fobs that read alike, and counts those that are in no list', async () => {
    const wiegand = await addDoor(portal, { uidFormat: 'wiegand26' });
    await portal.keyfobs.add(await portal.addMember({ name: 'One' }), '11A68671');
    await portal.keyfobs.add(await portal.addMember({ name: 'Two' }), '22A68671');
    const old = await door.addUser();
    await portal.db.run(
      'update keyfobs set sealed_uid = null, head_hash = null, tail_hash = null where member_id = $1',
      [old.id],
    );
    const page = await admin.get('/admin/doors');
    expect(page.find(`#door-${wiegand.id} .callout`)).to.match(/One and Two|Two and One/);
    expect(page.find(`#door-${door.id} .callout`)).to.equal(undefined);
    expect(page.find('#waiting')).to.include('1 older fob is');
    await door.check(old.uid);
    expect((await admin.get('/admin/doors')).find('#waiting')).to.equal(undefined);
  });

  describe('an unknown fob', () => {
    const UID = '5C0FFEE5';
    const tapped = async (uid = UID) => (await door.check(uid)) && admin.get('/admin/doors');

    for (const [way, typed] of [
      ['address', ({ email }) => ` ${email.toUpperCase()} `],
      ['whole name', () => 'grace hopper'],
      ['username', () => '@ghopper'],
    ]) {
      it(`is given in one step, by ${way}`, async () => {
        const grace = await portal.addMember(
          { 'whole name': { name: 'Grace Hopper' }, username: { username: 'ghopper' } }[way],
          [door.role],
        );
        await door.check(UID);
        const page = await tapped();
        expect(page.dom.querySelectorAll('[name=member]')).to.have.length(1);
        expect(page.body).not.to.include(UID);
        const given = await page.press('Give fob', { member: typed(grace) });
        expect(given.text).to.include('They may use Laser').and.not.include('just tapped');
        expect([(await door.check(UID)).allow, await fobsOf(grace)]).to.deep.equal([true, 1]);
      });
    }

    it('is not given on part of a name, or on a name that two have', async () => {
      const [adam, ...twins] = [
        await portal.addMember({ name: 'Zadam' }),
        await portal.addMember({ name: 'Twin' }),
        await portal.addMember({ name: 'Twin' }),
      ];
      const page = await tapped();
      expect((await page.press('Give fob', { member: 'Zada' })).title).to.equal('Whose fob is it?');
      const choice = await page.press('Give fob', { member: 'Twin' });
      expect((await choice.press(`Give fob: ${twins[1].email}`)).text).to.include('They have no role here');
      expect(await Promise.all([adam, ...twins].map(fobsOf))).to.deep.equal([0, 0, 1]);
    });

    it('keeps what was typed when it names nobody', async () => {
      const page = await tapped();
      for (const member of ['', '@', 'nobody at all', 'nobody@example.org', 'a@', 'x'.repeat(300)]) {
        const refused = await page.press('Give fob', { member });
        expect([refused.status < 500, refused.value('member')], member).to.deep.equal([true, member]);
        expect(refused.find('.error'), member).to.be.a('string');
      }
    });

    it('is given once, and not from a stale page', async () => {
      const members = [await portal.addMember(), await portal.addMember(), await portal.addMember()];
      const [earlier, page] = [await tapped(), await tapped()];
      const race = await Promise.all(
        members.slice(0, 2).map(({ email }) => page.press('Give fob', { member: email })),
      );
      expect(race.map(({ status }) => status).sort()).to.deep.equal([200, 409]);
      expect((await earlier.press('Give fob', { member: members[2].email })).alert).to.include(
        'someone else',
      );

      const stale = await tapped('5C0FFEE6');
      portal.advance('16m');
      expect((await stale.press('Give fob', { member: members[2].email })).alert).to.include(
        'Tap the fob again',
      );
      expect((await admin.get(door.page)).text).not.to.include('just tapped');
      expect((await Promise.all(members.map(fobsOf))).sort()).to.deep.equal([0, 0, 1]);
    });

    it('cannot be taken by a member, who cannot close a door or see its taps either', async () => {
      const [agent, { url }] = [await goldAgent(portal, [door.role]), (await tapped()).form('Give fob')];
      const answers = [
        await agent.send(url, { member: agent.member.email }),
        await agent.send(`${door.page}/close`),
        await agent.get(door.page),
        await agent.get('/admin/doors'),
      ];
      expect(answers.map(({ status }) => status)).to.deep.equal([403, 403, 403, 403]);
      expect((await door.check(UID)).reason).to.equal('unknown_fob');
    });
  });

  it("shows a member their own taps, page by page, and nobody else's", async () => {
    const [ada, bo] = [await door.addUser(), await door.addUser()];
    await backdateFobs();
    await door.upload(Array.from({ length: 51 }, (_, index) => event(index + 1, ada.uid, 80)));
    await door.check(bo.uid);
    await portal.roles.revoke(door.role, ada.id);
    await door.check(ada.uid);
    const agent = await portal.signedIn(ada);
    const page = await agent.get(`/account/taps?member=${bo.id}&memberId=${bo.id}`);
    expect(tapsOn(page)[0]).to.match(/^Laser .* You had no role here Refused$/);
    expect(tapsOn(await page.follow('Next'))).to.have.length(2);
    portal.advance('11d');
    expect(tapsOn(await agent.get('/account/taps'))).to.have.length(1);
  });

  it('shows no taps to a visitor, or to a fob alone', async () => {
    const kiosk = portal.agent();
    await station.tap(kiosk, await giveFob(portal, await portal.addMember()));
    for (const agent of [portal.agent(), kiosk])
      expect((await agent.get('/account/taps')).url.pathname).to.equal('/login');
  });

  it('prints calls that work as they stand, at the terminal and on the page', async () => {
    const add = [
      'client',
      'add',
      'front',
      '--protocol',
      'controller',
      '--role',
      'member',
      '--uid-format',
      'decimal',
    ];
    const { stdout } = await command(portal.env, ...add);
    await portal.keyfobs.add(await portal.addMember({ name: 'Ada' }), '1EA68671');
    const answers = [];
    for (const [, user, , body, url] of stdout.matchAll(/^curl -u (\S+) (?:-d ('?)(.+)\2 )?(\S+)$/gm)) {
      const headers = { authorization: `Basic ${btoa(user)}` };
      answers.push(await (await fetch(url, { method: body ? 'POST' : 'GET', headers, body })).json());
    }
    expect(answers).to.deep.equal([
      { allow: true, reason: 'allowed', name: 'Ada' },
      { fobs: [{ uid: '514229873', until: null }] },
      { logged: 1, repeated: 0, rejected: [] },
    ]);
    expect((await admin.get('/admin/clients/front')).find('pre')).to.include(
      'front:YOUR_CLIENT_SECRET -d uid=514229873',
    );
  });

  it('says at the terminal that a controller is closed', async () => {
    const { id, role } = await addDoor(portal);
    const edit = async (flag) => (await command(portal.env, 'client', 'edit', id, flag)).stdout;
    expect(await edit('--closed')).to.match(/^Open to: +nobody: it is closed/m);
    expect((await command(portal.env, 'client', 'list')).stdout).to.match(
      new RegExp(`^${id} .* controller, closed`, 'm'),
    );
    expect(await edit('--no-closed')).to.include(`Open to:       ${role}\n`);
  });

  it('works in a browser', async () => {
    const browserOf = async (agent) => {
      const page = await newBrowser();
      await shareSession(page, agent);
      return page;
    };
    const ada = await door.addUser({ name: 'Ada Lovelace' }, '2999-01-01');
    const front = await addDoor(portal, { name: 'Front door', uidFormat: 'wiegand26', closed: true });
    await portal.keyfobs.add(await portal.addMember({ name: 'Mary Somerville' }), `22${ada.uid.slice(2)}`);
    await door.upload(
      Array.from({ length: 12 }, (_, index) =>
        event(index + 1, ada.uid, (index * index) % 13, index % 5 > 0),
      ),
    );
    await front.check('1234');
    for (const uid of [ada.uid, '5C0FFEE5']) await door.check(uid);

    const page = await browserOf(admin);
    await page.goto(`${portal.issuer}/admin/doors`);
    await expectAccessible(page, 'admin-doors');
    await click(page, 'All taps at Laser');
    await page.getByLabel('Whose is the fob').fill('lovel');
    await expectAccessible(page, 'admin-door');
    await press(page, 'Give fob');
    await heading(page, 'Whose fob is it?');
    await expectAccessible(page, 'admin-fob-choice');
    await press(page, `Give fob: ${ada.email}`);
    await page.getByText('The fob now belongs to Ada Lovelace').waitFor();
    await page.locator(`#door-${door.id}`).getByRole('link', { name: 'Explain' }).click();
    await page.fill('[name=member]', 'lovelace');
    await press(page, 'Explain');
    await page.getByText('Ada Lovelace can use Laser').waitFor();
    await expectAccessible(page, 'admin-explain-door');
    await page.goto(`${portal.issuer}/admin/clients/${door.id}`);
    await expectAccessible(page, 'admin-controller');

    const own = await browserOf(await portal.signedIn(ada));
    await own.goto(`${portal.issuer}/account`);
    await click(own, 'Taps');
    await heading(own, 'Taps at doors and tools');
    await expectAccessible(own, 'account-taps');
  });
});
