import { expect } from 'chai';
import { apiClient } from '../support/api.js';
import { levelOf } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';

describe('a leave date in a PUT that is refused', () => {
  const portal = usePortal();
  const leaveDateOf = async ({ id }) => (await portal.members.get(id)).leaveDate;
  const leave_date = '2020-01-01';
  let call, chair;
  before(async () => {
    call = await apiClient(portal, 'members:write');
    chair = await portal.addMember({ externalId: 'chair', username: 'chair' }, ['admin']);
  });

  for (const [body, roles, status, field] of [
    [{ email: 'other@example.org' }, ['admin'], 403, 'email'],
    [{ username: 'chair' }, [], 409, 'username'],
    [{ email: 'not an address' }, [], 400, 'email'],
    [{ join_date: 'soon' }, [], 400, 'join_date'],
    [{ colour: 'red' }, [], 400, 'colour'],
    [{ username: 5 }, [], 400, 'username'],
    [{ username: 'a\0' }, [], 400, undefined],
  ]) {
    it(`is applied beside ${JSON.stringify(body)}, and nothing else is`, async () => {
      const member = await portal.addMember({ externalId: unique('id-') }, roles);
      const agent = await portal.signedIn(member);
      const answer = await call('PUT', `/members/${member.externalId}`, {
        ...body,
        display_name: 'X',
        leave_date,
      });
      expect([answer.status, answer.json.field]).to.deep.equal([status, field]);
      expect(answer.json.error_description).to.include('leave date 2020-01-01 was applied');
      expect(await portal.members.get(member.id)).to.deep.equal({
        ...member,
        emailVerified: true,
        leaveDate: leave_date,
      });
      expect(await levelOf(agent)).to.equal(undefined);
    });
  }

  it('is applied to an admin whom the API may not link', async () => {
    const admin = await portal.addMember({}, ['admin']);
    expect((await call('PUT', '/members/unlinked', { email: admin.email, leave_date })).status).to.equal(403);
    expect(await portal.members.get(admin.id)).to.include({ leaveDate: leave_date, externalId: null });
  });

  it('is not applied if it is later, empty or no date', async () => {
    const member = await portal.addMember({ externalId: 'left', leaveDate: leave_date });
    for (const sent of ['2021-01-01', null, '2019-02-30', 2019]) {
      const { json } = await call('PUT', '/members/left', { username: 'a b', leave_date: sent });
      expect(json.error_description).not.to.include('applied');
      expect(await leaveDateOf(member)).to.equal(leave_date);
    }
  });

  it('never removes the last admin', async () => {
    const { status, json } = await call('PUT', '/members/chair', { username: 'other', leave_date });
    expect([status, await leaveDateOf(chair)]).to.deep.equal([403, null]);
    expect(json.error_description).to.include('not applied: That would remove the last admin');
  });
});
