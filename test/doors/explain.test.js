import { expect } from 'chai';
import { goldAgent } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { command, commandJson } from '../support/process.js';
import { addDoor } from './laser.js';

describe('Explain, for a controller', () => {
  const portal = usePortal();
  let admin;
  before(async () => (admin = await goldAgent(portal)));

  const onlyHash = ({ id }) =>
    portal.db.run(
      'update keyfobs set sealed_uid = null, head_hash = null, tail_hash = null where member_id = $1',
      [id],
    );
  const lookAlike = async ({ uid }, roles) =>
    portal.keyfobs.add(await portal.addMember({ name: 'Bo' }, roles), `22${uid.slice(2)}`);
  const set = (fields) => (ada) => portal.db.run(`update members set ${fields} where id = $1`, [ada.id]);

  for (const [situation, uidFormat, arrange, allowed, ...said] of [
    ['nothing in the way', 'hex', () => {}, true, 'By the role', '1 Jan 2999'],
    [
      'no role',
      'hex',
      (ada, door) => portal.roles.revoke(door.role, ada.id),
      false,
      'need one of these roles',
    ],
    [
      'a lapsed role',
      'hex',
      (ada, door) => portal.membership.grantRole(door.role, ada.id, '2020-01-01'),
      false,
      'lapsed after 2020-01-01',
    ],
    ['a leaver', 'hex', set(`leave_date = '2020-02-02'`), false, 'ended on 2020-02-02'],
    ['a disabled member', 'hex', set('disabled = true'), false, 'account is disabled'],
    [
      'a lost fob',
      'hex',
      (ada) => portal.db.run('delete from keyfobs where member_id = $1', [ada.id]),
      false,
      'They have no fob',
    ],
    [
      'a closed controller',
      'hex',
      (_, door) => portal.apps.update(door.id, { closed: true }),
      false,
      'is closed',
    ],
    [
      'two reasons at once',
      'hex',
      (ada, door) =>
        Promise.all([portal.apps.update(door.id, { closed: true }), portal.roles.revoke(door.role, ada.id)]),
      false,
      'is closed',
      'need one of these roles',
    ],
    [
      'only a general ClaimSet',
      'hex',
      (_, door) =>
        portal.apps.letInOnly(door.id, []).then(() => portal.allow('member', { scope: ['openid'] })),
      false,
      'No role is named for this controller',
    ],
    ['a look-alike who may not', 'wiegand26', (ada) => lookAlike(ada), false, 'reads like that of Bo'],
    ['a look-alike who may', 'wiegand26', (ada, door) => lookAlike(ada, [door.role]), true],
    ['an older fob', 'hex', onlyHash, true, 'joins the saved list after its next tap'],
    ['an older fob at a Wiegand reader', 'wiegand26', onlyHash, false, 'cannot match'],
  ]) {
    it(`agrees with the check about ${situation}`, async () => {
      const door = await addDoor(portal, { uidFormat });
      const ada = await door.addUser({ name: 'Ada' }, '2999-01-01');
      await arrange(ada, door);
      const { text } = await admin.get(`/admin/explain?member=${ada.email}&client=${door.id}`);
      for (const words of [`Ada ${allowed ? 'can' : 'cannot'} use Laser`, 'Never', ...said])
        expect(text).to.include(words);
      expect(
        (await door.check(uidFormat === 'hex' ? ada.uid : parseInt(ada.uid.slice(2), 16))).allow,
      ).to.equal(allowed);
    });
  }

  it('answers at the terminal, with their taps at that controller only', async () => {
    const [door, other] = [await addDoor(portal), await addDoor(portal)];
    const [ada, bo] = [await door.addUser({}, '2999-01-01'), await door.addUser()];
    await Promise.all([door.check(ada.uid), door.check(bo.uid), other.check(ada.uid)]);
    const json = await commandJson(portal.env, 'explain', ada.email, door.id);
    expect(json).to.deep.include({ allowed: true, missing: [], roles: [door.role], until: '2999-01-01' });
    expect(json.taps.map(({ reason }) => reason)).to.deep.equal(['allowed']);
    expect((await command(portal.env, 'explain', ada.email, other.id)).stdout)
      .to.include('cannot use Laser')
      .and.include('It last called')
      .and.include('They have no role here');
  });
});
