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
