import { expect } from 'chai';
import { addController } from '../support/controller.js';
import { usePortal } from '../support/portal.js';
import { times } from '../support/wait.js';

describe("a controller's reader", () => {
  const portal = usePortal();
  afterEach(() => portal.db.run('delete from keyfobs'));

  for (const [uidFormat, byteOrder, uid, listed, ...spellings] of [
    ['hex', 'normal', '1EA68671', '1EA68671', '0x1ea68671'],
    ['hex', 'reversed', '04A1B2C3D4E580', '80E5D4C3B2A104'],
    ['decimal', 'normal', '1EA68671', '514229873', '0514229873', 514229873],
    ['decimal', 'normal', '001EA68671', '514229873'],
    ['decimal', 'reversed', '1EA68671', '1904649758'],
    ['decimal', 'reversed', '1EA6867100', '1904649758'],
    ['wiegand26', 'normal', '1EA68671', '10913393', '166,34417', '166:34417'],
    ['wiegand26', 'reversed', '1EA68671', '8824350'],
    ['wiegand34', 'normal', '04A1B21EA68671', '514229873'],
    ['wiegand34', 'reversed', '1EA68671', '1904649758'],
  ]) {
    it(`reads ${uid} as ${listed} in ${uidFormat}, ${byteOrder}`, async () => {
      const door = await addController(portal, { uidFormat, byteOrder });
      await door.addUser({}, uid);
      expect(await door.list()).to.deep.equal([{ uid: listed, until: null }]);
      for (const sent of [listed, ...spellings]) expect((await door.check(sent)).allow, sent).to.equal(true);
    });
  }

  it('does not take part of a Wiegand number, or one that overflows into the right one', async () => {
    const door = await addController(portal, { uidFormat: 'wiegand26' });
    await door.addUser({}, '1EA60071');
    expect((await door.check('166,113')).allow).to.equal(true);
    for (const sent of ['113', '165,65649', '514195569', '0', '-1'])
      expect((await door.check(sent)).allow, sent).to.equal(false);
  });

  it('does not list a fob that reads as 0, which is also what a faulty reader sends', async () => {
    const door = await addController(portal, { uidFormat: 'wiegand26' });
    await door.addUser({}, '3E000000');
    expect([(await door.check('0')).allow, await door.list()]).to.deep.equal([false, []]);
  });

  for (const [way, enter] of [
    ['typed in', (member, uid) => portal.keyfobs.add(member, uid)],
    [
      'imported',
      ({ email }, uid) => portal.memberImport.apply(Buffer.from(`email,fob\n${email},${uid}`), {}, () => {}),
    ],
  ]) {
    it(`lists the leading zeros that a decimal reader hid, once the whole number is ${way}`, async () => {
      const [decimal, hex] = [
        await addController(portal, { uidFormat: 'decimal' }),
        await addController(portal),
      ];
      const ada = await hex.addUser({}, '001EA68671');
      const listed = async () => (await hex.list()).map(({ uid }) => uid);
      await portal.db.run('update keyfobs set sealed_uid = null, head_hash = null, tail_hash = null');
      await decimal.check('514229873');
      // A reader may pad with zeros of its own, so no tap changes what other controllers are sent.
      expect((await hex.check('0000001EA68671')).allow).to.equal(true);
      expect(await listed()).to.deep.equal(['1EA68671']);
      for (const uid of ['001EA68671', '1EA68671']) {
        await enter(ada, uid);
        expect(await listed()).to.deep.equal(['001EA68671']);
      }
    });
  }

  it('compares all four bytes at Wiegand 34', async () => {
    const door = await addController(portal, { uidFormat: 'wiegand34' });
    await door.addUser({}, '1EA68671');
    expect((await door.check(String(0x1fa68671))).reason).to.equal('unknown_fob');
  });

  for (const [uidFormat, twin, reading, byteOrder = 'normal'] of [
    ['wiegand26', '77A68671', '10913393'],
    ['wiegand34', '04A1B21EA68671', '514229873'],
    ['decimal', '1EA6867100', '1904649758', 'reversed'],
  ]) {
    it(`opens for fobs that read alike in ${uidFormat} only if both may`, async () => {
      const door = await addController(portal, { uidFormat, byteOrder });
      await door.addUser({}, '1EA68671');
      const bob = await door.addUser({ leaveDate: '2999-01-01' }, twin);
      expect(await door.check(reading)).to.deep.equal({ allow: true, reason: 'allowed', name: null });
      expect(await door.list()).to.deep.equal([{ uid: reading, until: '2999-01-01' }]);
      await portal.roles.revoke(door.role, bob.id);
      expect(await door.check(reading)).to.deep.equal({ allow: false, reason: 'look_alike', name: null });
      expect(await door.list()).to.deep.equal([]);
      expect((await door.taps()).map(({ memberId }) => memberId)).to.deep.equal([null, null]);
    });
  }

  for (const [call, make] of [
    ['check', (door) => door.check('10913393')],
    ['list', (door) => door.list()],
  ]) {
    it(`tells an admin once of fobs that a ${call} finds to read alike`, async () => {
      const admin = await portal.addMember({}, ['admin']);
      const door = await addController(portal, { uidFormat: 'wiegand26', name: 'Lathe' });
      for (const uid of ['1EA68671', '77A68671']) await door.addUser({}, uid);
      await times(4, () => make(door));
      await make(door);
      await portal.mailbox.take(admin.email, /^Fobs read alike at Lathe$/);
      const sql = `select from audit_log where event = 'client.fobs-alike' and client_id = $1`;
      expect(await portal.db.rows(sql, [door.id])).to.have.length(1);
    });
  }
});
