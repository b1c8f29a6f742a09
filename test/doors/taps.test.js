import { expect } from 'chai';
import { DAY, HOUR } from '../../src/base/clock.ts';
import { MAX_EVENTS } from '../../src/systems/doors/offline-events.ts';
import { addController } from '../support/controller.js';
import { usePortal } from '../support/portal.js';
import { failure, times, until } from '../support/wait.js';

describe('the log of taps', () => {
  const portal = usePortal();
  let door, ada;
  beforeEach(async () => {
    door = await addController(portal);
    ada = await door.addUser();
  });
  const event = (id, more) => ({ id, uid: ada.uid, at: portal.clock.in(-HOUR), allow: true, ...more });
  const column = async (name) =>
    (
      await portal.db.rows(`select ${name} as value from door_taps where client_id = $1 order by id`, [
        door.id,
      ])
    ).map(({ value }) => value);

  describe('uploaded', () => {
    beforeEach(() => portal.advance('2h'));

    it("does not put a tap down to a fob's next owner", async () => {
      const [{ id }] = await portal.keyfobs.listFor(ada.id);
      await portal.keyfobs.remove(ada, id);
      const bob = await door.addUser({}, ada.uid);
      await door.upload([event(1), event(2, { at: portal.clock.date() })]);
      expect(await column('member_id')).to.deep.equal([null, bob.id]);
    });

    it('holds a batch once, however many times it is sent at once', async () => {
      const batch = [event(1), event('b', { allow: false }), event(3, { uid: 'DEADBEEF', allow: false })];
      const answers = await times(5, () => door.upload(batch));
      expect(answers.map(({ logged }) => logged).sort()).to.deep.equal([0, 0, 0, 0, 3]);
      expect(await door.upload(batch)).to.deep.equal({ logged: 0, repeated: 3, rejected: [] });
      expect(await door.taps()).to.deep.equal([
        { memberId: ada.id, allowed: true, reason: 'allowed', offline: true },
        { memberId: ada.id, allowed: false, reason: 'not_listed', offline: true },
        { memberId: null, allowed: false, reason: 'unknown_fob', offline: true },
      ]);
    });

    it("keeps each controller's ids apart, and those of a board that counts from 1 again", async () => {
      const first = event(1);
      await door.upload([first]);
      expect((await (await addController(portal)).upload([first])).logged).to.equal(1);
      expect((await door.upload([event(1, { at: portal.clock.date() })])).logged).to.equal(1);
    });

    it('keeps the good events of a batch, and names the bad', async () => {
      const batch = [null, event(''), event(1, { allow: 'false' }), event('\0', { uid: '\0' }), event(2)];
      const { logged, rejected } = await door.upload(batch);
      expect([logged, rejected.map(({ index }) => index)]).to.deep.equal([2, [0, 1, 2]]);
    });

    it('keeps the time that was sent, unless it cannot be right', async () => {
      const seconds = Math.floor(portal.clock.now() / 1000) - 600;
      const right = [new Date(seconds * 1000), seconds, seconds * 1000];
      const wrong = [17, portal.clock.in(DAY), 'soon', null];
      await door.upload([...right, ...wrong].map((at, id) => event(id, { at })));
      expect((await column('at')).slice(0, 3)).to.deep.equal(right.map(() => right[0]));
      expect(await column('time_unknown')).to.deep.equal([false, false, false, true, true, true, true]);
    });

    it('takes 60 batches a minute from each controller, and the rest later', async () => {
      const send = (id) => door.call('POST', 'events', { events: [event(id)] });
      let sent = 0;
      const statuses = (await times(61, () => send(++sent))).map(({ status }) => status);
      expect(statuses.filter((status) => status !== 200)).to.deep.equal([429]);
      expect(await door.taps()).to.have.length(60);
      expect((await door.check(ada.uid)).allow).to.equal(true);
      expect((await (await addController(portal)).upload([event(1)])).logged).to.equal(1);
      portal.advance('61s');
      expect((await send('later')).json.logged).to.equal(1);
    });

    it('refuses what is not a batch, or is too large', async () => {
      const full = Array.from({ length: MAX_EVENTS }, (_, id) => event(id));
      for (const [body, status] of [
        ['', 400],
        ['[]', 400],
        [{ events: 'x' }, 400],
        [{ events: [...full, event('more')] }, 413],
      ])
        expect((await door.call('POST', 'events', body)).status).to.equal(status);
      expect((await door.upload(full)).logged).to.equal(MAX_EVENTS);
    });
  });

  describe('with an unknown fob', () => {
    const tapUnknown = async (uid) => (await door.check(uid), (await column('id')).at(-1));

    it('gives it to exactly one member', async () => {
      const [tap, other] = [await tapUnknown('C0FFEE01'), await door.addUser()];
      const tries = await Promise.allSettled(
        [ada, other].map(({ id }) => portal.controllers.giveTappedFob(tap, id)),
      );
      expect(tries.map(({ status }) => status)).to.have.members(['fulfilled', 'rejected']);
      expect((await door.check('C0FFEE01')).allow).to.equal(true);
    });

    it('forgets its number after a quarter of an hour', async () => {
      const tap = await tapUnknown('C0FFEE02');
      portal.advance('16m');
      expect((await failure(portal.controllers.giveTappedFob(tap, ada.id))).status).to.equal(410);
      await portal.cleanup.run();
      expect(await column('sealed_uid')).to.deep.equal([null]);
    });

    it('does not give out the part that a Wiegand reader sent', async () => {
      await portal.apps.update(door.id, { uidFormat: 'wiegand34' });
      const tap = await tapUnknown('3237998083');
      expect((await failure(portal.controllers.giveTappedFob(tap, ada.id))).message).to.include('Wiegand');
    });
  });

  it("is in the member's own download, and names nobody once they are erased", async () => {
    const other = await door.addUser();
    for (const { uid } of [ada, other]) await door.check(uid);
    const { taps } = JSON.parse((await (await portal.signedIn(ada)).get('/account/data')).body);
    expect(taps).to.have.length(1);
    expect(taps[0]).to.include({ controller: door.id, allowed: true });
    await portal.personalData.erase(ada);
    expect(await column('member_id')).to.deep.equal([null, other.id]);
  });

  it('leaves no UID in a dump or in the request log', async () => {
    await door.check(ada.uid);
    await door.check('C0FFEE04');
    await door.upload([event(ada.uid), event(2, { uid: 'C0FFEE05' })]);
    await door.list();
    const stored = ((await portal.dump()) + portal.logs.join('')).toUpperCase();
    for (const uid of [ada.uid, 'C0FFEE04', 'C0FFEE05']) expect(stored.includes(uid), uid).to.equal(false);
  });

  it('is kept for 90 days', async () => {
    await door.check(ada.uid);
    for (const [wait, left] of [
      ['89d', 1],
      ['2d', 0],
    ]) {
      portal.advance(wait);
      await portal.cleanup.run();
      expect(await door.taps()).to.have.length(left);
    }
  });
});

describe('TAP_RETENTION', () => {
  const portal = usePortal({ TAP_RETENTION: '7d' });

  it('shortens how long taps are kept', async () => {
    const door = await addController(portal);
    await door.check('DEADBEEF');
    expect(await door.taps()).to.have.length(1);
    portal.advance('8d');
    // The round that start-up began may still hold the lock.
    await until(async () => {
      await portal.cleanup.run();
      return !(await door.taps()).length;
    }, 'the tap to be deleted');
  });
});
