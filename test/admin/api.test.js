import { expect } from 'chai';
import { apiClient } from '../support/api.js';
import { NONE_WORK } from '../support/app.js';
import { levelOf } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { times } from '../support/wait.js';

describe('the membership API', () => {
  const portal = usePortal();
  let call;
  before(async () => void (call = await apiClient(portal, 'members:read members:write roles:write')));

  it('creates, reads and updates a member, and audits who did', async () => {
    const sent = {
      display_name: '李',
      email: 'li@example.org',
      username: 'li',
      join_date: '2026-01-31',
      leave_date: null,
    };
    expect((await call('PUT', '/members/a%2F1', sent)).status).to.equal(201);
    const { json } = await call('GET', '/members/a%2F1');
    expect(json).to.deep.include({ ...sent, external_id: 'a/1', status: 'active', roles: ['member'] });
    expect(await call('PUT', '/members/a%2F1', json)).to.deep.equal({ status: 200, json });
    expect((await call('PUT', '/members/a%2F1', { username: null })).json).to.deep.equal({
      ...json,
      username: null,
    });
    const { entries } = await portal.auditLog.search({ aboutId: json.id });
    expect(entries.map(({ event, actor, ip }) => [event, actor, ip])).to.deep.equal(
      ['member.changed', 'member.added'].map((event) => [event, `client:${call.id}`, '127.0.0.1']),
    );
  });

  it('creates one member of simultaneous calls, and links one who was added by hand', async () => {
    const answers = await times(8, () => call('PUT', '/members/race', { email: 'race@example.org' }));
    expect(answers.map(({ status }) => status).sort()).to.deep.equal([...Array(7).fill(200), 201]);
    const { id, email } = await portal.addMember();
    expect((await call('PUT', '/members/by-hand', { email })).json.id).to.equal(id);
    expect((await call('PUT', '/members/another', { email })).json).to.include({
      error: 'conflict',
      field: 'email',
    });
  });

  for (const [body, field] of [
    [{}, 'email'],
    [{ email: 'a@b@c' }, 'email'],
    [{ email: 'x@example.org', join_date: '31/01/2026' }, 'join_date'],
    [{ email: 'x@example.org', join_date: '2026-02-01', leave_date: '2026-01-01' }, 'leave_date'],
    [{ email: 'x@example.org', display_name: 5 }, 'display_name'],
    [{ email: 'x@example.org', leaveDate: '2026-01-01' }, 'leaveDate'],
    ['{"email":', undefined],
  ]) {
    it(`refuses ${JSON.stringify(body)}, naming the field`, async () => {
      const { status, json } = await call('PUT', '/members/bad', body);
      expect([status, json.field, (await call('GET', '/members/bad')).status]).to.deep.equal([
        400,
        field,
        404,
      ]);
    });
  }

  it('lists every member, page by page', async () => {
    await times(5, () => portal.addMember());
    const seen = [];
    for (let next = ''; next !== null;) {
      const { json } = await call('GET', `/members?limit=2&after=${next}`);
      seen.push(...json.members.map(({ id }) => id));
      ({ next } = json);
    }
    expect(seen).to.deep.equal((await portal.memberSearch.all()).map(({ id }) => id));
    expect((await call('GET', '/members?limit=5000')).status).to.equal(400);
  });

  it('grants and revokes roles', async () => {
    await Promise.all([portal.roles.add('laser'), portal.addMember({ externalId: 'r1' })]);
    expect((await call('PUT', '/members/r1/roles/laser', { until: '2999-01-01' })).json.roles).to.deep.equal([
      'member',
      'laser',
    ]);
    expect((await call('DELETE', '/members/r1/roles/laser')).json.roles).to.deep.equal(['member']);
    expect((await call('PUT', '/members/r1/roles/nothing')).status).to.equal(404);
  });

  it("cannot make an admin, bring one back, or take an admin's address", async () => {
    const admin = await portal.addMember({ externalId: 'boss', username: 'boss' }, ['admin']);
    const unlinked = await portal.addMember({}, ['admin']);
    await portal.addMember({ externalId: 'former', leaveDate: '2020-01-01' }, ['admin']);
    await portal.addMember({ externalId: 'plain' });
    const before = await portal.memberSearch.all();
    for (const [path, body, status] of [
      ['plain/roles/admin', {}, 403],
      ['plain/roles/admin..', {}, 403],
      ['plain/roles/%EF%BC%A1dmin%20.%20.', {}, 403],
      ['plain/roles/%20ADMIN%E2%80%8B', {}, 403],
      ['plain', { roles: ['admin'] }, 200],
      ['plain', { email: admin.email.toUpperCase() }, 409],
      ['boss', { email: 'thief@example.org' }, 403],
      ['boss', { username: null }, 403],
      ['fresh', { email: unlinked.email }, 403],
      ['former', { leave_date: null }, 403],
    ]) {
      expect((await call('PUT', `/members/${path}`, body)).status, path).to.equal(status);
    }
    for (const spelling of ['admin', 'admin..'])
      expect((await call('DELETE', `/members/boss/roles/${spelling}`)).status).to.equal(403);
    expect(await portal.memberSearch.all()).to.deep.equal(before);
  });

  it('stops everything when it sets a leave date in the past', async () => {
    const [agent, app] = [
      await portal.signedIn(await portal.addMember({ externalId: 'going' })),
      await portal.addApp(),
    ];
    const tokens = await app.signIn(agent);
    await call('PUT', '/members/going', { leave_date: '2020-01-01' });
    expect([await levelOf(agent), await app.working(tokens)]).to.deep.equal([undefined, NONE_WORK]);
  });
});
