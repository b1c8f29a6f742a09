import { expect } from 'chai';
import { expectAccessible, press, shareSession, useChromium } from '../support/chromium.js';
import { goldAgent } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { times } from '../support/wait.js';

describe('several members at once', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  let admin, two, members;
  before(async () => {
    admin = await goldAgent(portal);
    await portal.roles.add('laser');
  });
  beforeEach(async () => {
    two = await times(2, () => portal.addMember());
    members = two.map(({ id }) => id);
  });
  const act = async (button, values) =>
    (await admin.get('/admin/members')).press(button, { members, ...values });
  const stored = () => Promise.all(members.map((id) => portal.members.get(id)));

  it('sets a leave date for all of them or none, and keeps the ticks', async () => {
    const refused = await act('Set leave date', {
      members: [...members, admin.member.id],
      leaveDate: '2020-01-01',
    });
    expect(refused.alert).to.include(admin.member.email).and.include('last admin');
    expect(refused.form('Set leave date').values.members).to.include.members(members);
    expect((await stored()).map(({ leaveDate }) => leaveDate)).to.deep.equal([null, null]);
    await act('Set leave date', { leaveDate: '2020-01-01' });
    expect((await act('Set leave date')).alert).to.include('last day');
    expect((await stored()).map(({ leaveDate }) => leaveDate)).to.deep.equal(['2020-01-01', '2020-01-01']);
  });

  it('refuses admin, a day that has passed, no ticks and a deleted member', async () => {
    expect((await act('Grant role', { role: 'admin' })).alert).to.include('one at a time');
    expect((await act('Grant role', { role: 'laser', until: '2020-01-01' })).alert).to.include('has passed');
    expect((await act('Grant role', { role: 'laser', members: [] })).alert).to.include('Tick');
    await portal.personalData.erase(two[1]);
    expect((await act('Grant role', { role: 'laser' })).alert).to.include('deleted');
    expect((await portal.members.get(members[0])).roles).to.deep.equal([]);
  });

  it('invites those who are active, and names the rest', async () => {
    await portal.membership.setDisabled(members[1], true);
    expect((await act('Send invitations')).find('[role=status]'))
      .to.include('Invited 1 member.')
      .and.include(two[1].email);
    expect((await portal.mailbox.take(two[0].email, /^Welcome/)).link).to.include('/login');
  });

  it('invites each newcomer once, however often the button is pressed', async () => {
    const [known, left] = [await portal.signedIn(), await portal.addMember({ leaveDate: '2020-01-01' })];
    await times(3, () => admin.send('/admin/invitations'));
    const count = async ({ id }) =>
      (await portal.db.rows(`select from audit_log where event = 'member.invited' and member_id = $1`, [id]))
        .length;
    expect(await Promise.all([...two, known.member, left].map(count))).to.deep.equal([1, 1, 0, 0]);
  });

  it('grants a role to ticked members, and shows progress, in a browser', async () => {
    const page = await newBrowser();
    await shareSession(page, admin);
    await portal.addMember({ email: `${unique('new-')}@example.org` });
    await page.goto(`${portal.issuer}/admin/members`);
    for (const { email } of two) await page.getByLabel(`Tick ${email}`).check();
    await page.getByLabel('Role to grant').selectOption('laser');
    await expectAccessible(page, 'admin-members-ticked');
    await press(page, 'Grant role');
    await page.getByText('granted to 2 members').waitFor();
    expect((await stored()).map(({ roles }) => roles[0].name)).to.deep.equal(['laser', 'laser']);

    await page.goto(`${portal.issuer}/admin/invitations`);
    await press(page, 'Invite everyone who has never signed in');
    await page.getByText('nobody left to invite').waitFor();
    await page.getByText(/Sent (\d+) of \1 invitations/).waitFor();
    await expectAccessible(page, 'admin-invitations');
  });
});
