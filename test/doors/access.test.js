import { expect } from 'chai';
import { DAY } from '../../src/base/clock.ts';
import { localDay } from '../../src/base/time-text.ts';
import { RULES } from '../../src/systems/records/rate-limits.ts';
import { apiCaller } from '../support/api.js';
import { addController, callAs } from '../support/controller.js';
import { giveFob } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { times } from '../support/wait.js';

describe("a controller's check and list", () => {
  const portal = usePortal();
  const inDays = (days) => localDay(portal.clock.in(days * DAY));
  let door, ada;
  beforeEach(async () => {
    door = await addController(portal);
    ada = await door.addUser({ name: 'Ada' });
  });

  it('lets in a member with the role, by JSON or by form, and logs it', async () => {
    const yes = { allow: true, reason: 'allowed', name: 'Ada' };
    expect(await door.check(ada.uid)).to.deep.equal(yes);
    const typed = ` ${ada.uid.toLowerCase().match(/../g).join(':')}\r\n`;
    expect((await door.call('POST', 'check', new URLSearchParams({ uid: typed }))).json).to.deep.equal(yes);
    const tap = { memberId: ada.id, allowed: true, reason: 'allowed', offline: false };
    expect(await door.taps()).to.deep.equal([tap, tap]);
  });

  const ENDINGS = {
    'a lapsed induction': [
      'role_lapsed',
      () => portal.roles.grant(door.role, ada.id, inDays(0)).then(() => portal.advance('25h')),
    ],
    'a leave date': [
      'left',
      () => portal.membership.update(ada.id, { leaveDate: inDays(0) }).then(() => portal.advance('25h')),
    ],
    'a lost fob': [
      'unknown_fob',
      async () => portal.keyfobs.remove(ada, (await portal.keyfobs.listFor(ada.id))[0].id),
    ],
    'a closed controller': ['closed', () => portal.apps.update(door.id, { closed: true })],
    'a disabled account': ['disabled', () => portal.membership.setDisabled(ada.id, true)],
    'a revoked role': ['no_role', () => portal.roles.revoke(door.role, ada.id)],
    'a role that is no longer named': ['no_role', () => portal.apps.letInOnly(door.id, [])],
  };
  for (const [what, [reason, end]] of Object.entries(ENDINGS)) {
    it(`shows ${what} at the next check and in the next list`, async () => {
      expect((await door.check(ada.uid)).allow).to.equal(true);
      const before = await door.call('GET', 'list');
      expect(before.json.fobs).to.have.length(1);
      await end();
      expect(await door.check(ada.uid)).to.deep.equal({ allow: false, reason, name: null });
      const after = await door.call('GET', 'list', undefined, {
        'if-none-match': before.headers.get('etag'),
      });
      expect([after.status, after.json]).to.deep.equal([200, { fobs: [] }]);
    });
  }

  it('lists the last day of role or membership, whichever is sooner, and opens on that day', async () => {
    const untilNow = async () => (await door.list())[0].until;
    expect(await untilNow()).to.equal(null);
    await portal.roles.grant(door.role, ada.id, inDays(9));
    expect(await untilNow()).to.equal(inDays(9));
    const second = await portal.roles.add(unique('keyholder-'));
    await portal.apps.letInOnly(door.id, [door.role, second.name]);
    await portal.roles.grant(second.name, ada.id, inDays(20));
    expect(await untilNow()).to.equal(inDays(20));
    await portal.membership.update(ada.id, { leaveDate: inDays(0) });
    expect(await untilNow()).to.equal(inDays(0));
    expect((await door.check(ada.uid)).allow).to.equal(true);
  });

  it('writes the list as JSON, CSV or text, and answers 304 while it is unchanged', async () => {
    await portal.roles.grant(door.role, ada.id, inDays(3));
    const expected = {
      json: JSON.stringify({ fobs: [{ uid: ada.uid, until: inDays(3) }] }),
      csv: `uid,until\n${ada.uid},${inDays(3)}\n`,
      text: `${ada.uid}\n`,
    };
    for (const [format, text] of Object.entries(expected)) {
      const first = await door.call('GET', `list?format=${format}`);
      expect(first.text).to.equal(text);
      const etag = first.headers.get('etag');
      for (const sent of [etag, `W/${etag}`]) {
        const again = await door.call('GET', `list?format=${format}`, undefined, { 'if-none-match': sent });
        expect([again.status, again.text]).to.deep.equal([304, '']);
      }
    }
    for (const format of ['xml', 'constructor'])
      expect((await door.call('GET', `list?format=${format}`)).status).to.equal(400);
  });

  it('is never opened by a general ClaimSet', async () => {
    const role = await portal.roles.add(unique('everywhere-'));
    await portal.allow(role.name, { scope: ['openid'] });
    const uid = await giveFob(portal, await portal.addMember({}, [role.name, 'admin']));
    expect(await door.check(uid)).to.deep.equal({ allow: false, reason: 'no_role', name: null });
    expect(await door.list()).to.deep.equal([{ uid: ada.uid, until: null }]);
  });

  it('tells a controller nothing about another', async () => {
    const laser = await addController(portal);
    const bob = await laser.addUser({ name: 'Bob' });
    expect(await door.check(bob.uid)).to.deep.equal({ allow: false, reason: 'no_role', name: null });
    expect(await door.list()).to.deep.equal([{ uid: ada.uid, until: null }]);
    expect((await callAs(portal, laser.id, door.secret).call('GET', 'list')).status).to.equal(401);
    expect(await laser.taps()).to.deep.equal([]);
  });

  it('logs a half-read or unknown fob as a refusal', async () => {
    const unreadable = ['', '1E', '00000000', 'not a fob', '\0', 'A'.repeat(5000), null, [ada.uid], 2 ** 60];
    const unknown = [ada.uid.slice(0, 6), ada.uid.slice(2), `${ada.uid}00`, 'DEADBEEF'];
    const reasons = [...unreadable.map(() => 'unreadable'), ...unknown.map(() => 'unknown_fob')];
    for (const [index, uid] of [...unreadable, ...unknown].entries())
      expect(await door.check(uid)).to.deep.equal({ allow: false, reason: reasons[index], name: null });
    expect((await door.taps()).map(({ reason }) => reason)).to.deep.equal(reasons);
  });

  it('answers a malformed request with an error that allows nothing', async () => {
    for (const [body, status] of [
      [undefined, 400],
      ['{"uid": ', 400],
      [{ fob: ada.uid }, 400],
      ['x'.repeat(60_000), 413],
    ]) {
      const answer = await door.call('POST', 'check', body);
      expect([answer.status, answer.json.allow]).to.deep.equal([status, undefined]);
    }
    expect((await door.call('POST', 'check', `uid=${ada.uid}&uid=DEADBEEF`)).json.allow).to.equal(false);
  });

  it('limits a flood of unknown fobs, and still lets members in', async () => {
    const { limit } = RULES['refused-taps'];
    const answers = await times(limit + 10, (n) => door.check((0xb0000000 + n).toString(16)));
    expect(answers.filter(({ reason }) => reason === 'too_many_tries')).to.have.length(10);
    expect(await door.taps()).to.have.length(limit);
    expect((await door.check(ada.uid)).allow).to.equal(true);
    await portal.roles.revoke(door.role, ada.id);
    expect((await door.check(ada.uid)).reason).to.equal('no_role');
    expect(await door.taps()).to.have.length(limit + 2);
  });

  it('limits how often a list is fetched', async () => {
    const answers = await times(RULES['controller-lists'].limit + 1, () => door.call('GET', 'list'));
    expect(answers.filter(({ status }) => status === 429)).to.have.length(1);
    expect((await door.check(ada.uid)).allow).to.equal(true);
  });

  it('answers an error, never a shorter list, when a stored fob cannot be decrypted', async () => {
    await portal.db.run(`update keyfobs set sealed_uid = sealed_uid || '\\x00' where member_id = $1`, [
      ada.id,
    ]);
    const answer = await door.call('GET', 'list?format=text');
    await portal.personalData.erase(ada);
    expect(answer.status).to.equal(500);
  });

  describe('and secrets', () => {
    const statuses = async (caller) => [
      (await caller.call('POST', 'check', { uid: ada.uid })).status,
      (await caller.call('GET', 'list')).status,
      (await caller.call('POST', 'events', { events: [] })).status,
    ];

    it('refuses a wrong, replaced or removed secret', async () => {
      for (const secret of ['', (await portal.clients.get(door.id)).secretHash])
        expect(await statuses(callAs(portal, door.id, secret))).to.deep.equal([401, 401, 401]);
      expect(await statuses(door)).to.deep.equal([200, 200, 200]);
      const { secret } = await portal.apps.update(door.id, {}, { newSecret: true });
      expect(await statuses(door)).to.deep.equal([401, 401, 401]);
      await portal.clients.remove(door.id);
      expect(await statuses(callAs(portal, door.id, secret))).to.deep.equal([401, 401, 401]);
    });

    it('limits wrong secrets, and never holds back the right one', async () => {
      const wrong = callAs(portal, door.id, 'wrong');
      const answers = await times(RULES['client-secrets'].limit + 1, () => wrong.call('GET', 'list'));
      expect(answers.filter(({ status }) => status === 429)).to.have.length(1);
      expect((await door.check(ada.uid)).allow).to.equal(true);
    });

    it("refuses other clients' secrets", async () => {
      for (const settings of [
        { redirectUris: 'https://wiki.test/callback' },
        { protocol: 'discourse', redirectUris: 'https://forum.test/session/sso_login' },
        { scopes: 'keyfob:station', stationUrl: 'http://localhost:3001' },
      ]) {
        const id = unique('other-');
        const { secret } = await portal.apps.add(id, settings, [door.role]);
        expect(await statuses(callAs(portal, id, secret))).to.deep.equal([401, 401, 401]);
      }
    });

    it("takes a controller's secret nowhere else", async () => {
      const metadata = await (await fetch(`${portal.issuer}/.well-known/openid-configuration`)).json();
      const headers = { authorization: `Basic ${btoa(`${door.id}:${door.secret}`)}` };
      for (const name of ['token', 'introspection', 'revocation', 'device_authorization']) {
        const body = new URLSearchParams({ grant_type: 'client_credentials', token: 'x' });
        const answer = await fetch(metadata[`${name}_endpoint`], { method: 'POST', headers, body });
        expect([answer.status, (await answer.json()).error], name).to.deep.equal([401, 'invalid_client']);
      }
      expect((await fetch(`${portal.issuer}/api/v1/members`, { headers })).status).to.equal(401);
      expect((await apiCaller(portal, door.secret)('GET', '/members')).status).to.equal(401);
    });
  });
});
