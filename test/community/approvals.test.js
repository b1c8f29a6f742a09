import { expect } from 'chai';
import { apiClient } from '../support/api.js';
import { expectAccessible, heading, press, shareSession, useChromium } from '../support/chromium.js';
import { enrolPasskey, goldAgent } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { commandJson } from '../support/process.js';
import { until } from '../support/wait.js';
import { apply, findApplicant, newAddress } from './joiners.js';

describe('approvals', () => {
  const portal = usePortal();
  const newPage = useChromium();
  let link, admin;
  before(async () => {
    for (const role of ['greeter', 'woodshop']) await portal.roles.add(role);
    await portal.profileFields.add('phone', { label: 'Phone', atJoining: true });
    await portal.joinLinks.configure({ approvers: 'greeter' });
    [link, admin] = [await portal.joinLinks.add({ roles: ['woodshop'] }), await goldAgent(portal)];
  });
  const greeter = async () => portal.signedIn(await portal.addMember({}, ['greeter']));

  it('mails approvers, leads them there, and shows field values only to admins', async () => {
    const [agent, phone] = [await greeter(), unique('tel')];
    const { email } = await apply(portal, link, { name: 'Visit evil.example', phone });
    for (const { member } of [agent, admin])
      expect((await portal.mailbox.take(member.email, /has applied/)).text).not.to.include('evil');
    expect((await agent.get('/')).text).to.include('1 waiting to join');
    expect((await admin.get('/approvals')).text).to.include(phone);
    const list = await agent.get('/approvals');
    expect(list.body).not.to.include(phone);

    expect((await list.press(`Approve: ${email}`)).text).to.include('is now a member');
    await portal.mailbox.take(email, /^Welcome/);
    const member = await portal.members.getByEmail(email);
    expect([member.fields, member.roles[0].name]).to.deep.equal([{ phone }, 'woodshop']);
    expect((await (await portal.signedIn(member)).get('/')).title).to.equal('Your apps');
  });

  it('refuses everyone who is not an approver at their level', async () => {
    const { email } = await apply(portal, link);
    const { id } = await findApplicant(portal, email);
    const expectRefused = async (agent, outcome) => {
      const pages = [await agent.get('/approvals')];
      for (const verb of ['approve', 'decline']) pages.push(await agent.send(`/approvals/${id}/${verb}`));
      for (const page of pages) expect(page.status === 403 ? 403 : page.url.pathname).to.equal(outcome);
    };
    await expectRefused(portal.agent(), '/login');
    await expectRefused(await portal.signedIn(), 403);
    await expectRefused(await portal.signedIn(await portal.addMember({}, ['admin', 'greeter'])), '/login');
    const [lapsed, enrolled, idle] = [await greeter(), await greeter(), await greeter()];
    await portal.membership.grantRole('greeter', lapsed.member.id, '2020-01-01');
    await expectRefused(lapsed, 403);
    await enrolPasskey(enrolled);
    await expectRefused(await portal.signedIn(enrolled.member), '/login');
    portal.advance('21m');
    await expectRefused(idle, '/login');
    expect(await findApplicant(portal, email)).to.include({ id });
  });

  it('refuses an approver who loses the role while waiting their turn', async () => {
    const [agent, { email }] = [await greeter(), await apply(portal, link)];
    const list = await agent.get('/approvals');
    const { promise: go, resolve } = Promise.withResolvers();
    const pressed = go.then(() => list.press(`Approve: ${email}`));
    await portal.memberLock.hold(async () => {
      resolve();
      await until(() => portal.memberLock.waiting, 'the approver to wait');
      await portal.roles.revoke('greeter', agent.member.id);
    });
    expect((await pressed).status).to.equal(403);
    expect(await findApplicant(portal, email)).to.include({ email });
  });

  it('lets one of several simultaneous answers count', async () => {
    const { email } = await apply(portal, link);
    const answers = await Promise.allSettled(
      ['approve', 'decline', 'approve', 'decline'].map((verb) => portal.applicants[verb](email)),
    );
    expect(answers.map(({ reason }) => reason?.status).sort()).to.deep.equal([404, 404, 404, undefined]);
  });

  it('replaces a repeated application, which a page left open cannot approve', async () => {
    const own = await portal.joinLinks.add();
    const { email } = await apply(portal, own);
    const list = await admin.get('/approvals');
    await apply(portal, own, { email, name: 'Another Name' });
    expect((await list.press(`Approve: ${email}`)).alert).to.include('No such application');
    expect((await portal.joinLinks.get(own.id)).used).to.equal(1);
  });

  it("does not approve an address that has become a member's", async () => {
    const { email } = await apply(portal, link);
    const member = await portal.addMember({ email, leaveDate: '2020-01-01' });
    expect((await (await admin.get('/approvals')).press(`Approve: ${email}`)).alert).to.include(
      'can only be declined',
    );
    expect(await portal.members.get(member.id)).to.deep.equal(member);
  });

  it('leaves nothing of an applicant who is declined, or left for 90 days', async () => {
    const [declined, left] = [unique('secret'), unique('secret')];
    const emails = [];
    for (const secret of [declined, left])
      emails.push((await apply(portal, link, { name: secret, phone: secret })).email);
    await portal.applicants.decline(emails[0]);
    await portal.mailbox.take(emails[0], /^Your application/);
    portal.advance('89d');
    await portal.applicants.eraseStale(100);
    expect(await portal.dump())
      .to.include(left)
      .and.not.to.include(declined);
    portal.advance('2d');
    expect(await portal.applicants.all()).to.deep.equal([]);
    await portal.applicants.eraseStale(100);
    expect(await portal.dump())
      .not.to.include(left)
      .and.not.to.include(emails[1]);
  });

  it('lists, approves and declines by the API', async () => {
    const call = await apiClient(portal, 'members:read members:write');
    const emails = [(await apply(portal, link, { phone: '012' })).email, (await apply(portal, link)).email];
    const [first, second] = (await call('GET', '/applicants')).json.applicants.slice(-2);
    expect(first).to.deep.include({ email: emails[0], fields: { phone: '012' }, roles: ['woodshop'] });
    expect((await call('POST', `/applicants/${first.id}/approve`)).json.roles).to.deep.equal([
      'member',
      'woodshop',
    ]);
    expect((await call('POST', `/applicants/${second.id}/decline`)).status).to.equal(200);
    for (const id of [second.id, 'nonsense'])
      expect((await call('POST', `/applicants/${id}/approve`)).status).to.equal(404);
  });

  it('lists them a page at a time, missing nobody when one is answered in between', async () => {
    const call = await apiClient(portal, 'members:read');
    for (let count = 0; count < 3; count++) await apply(portal, link);
    const [waiting, listed] = [(await portal.applicants.all()).map(({ id }) => id), []];
    for (let after = ''; after !== null;) {
      const { applicants, next } = (await call('GET', `/applicants?limit=2&after=${after}`)).json;
      expect(applicants.length).to.be.within(1, 2);
      listed.push(...applicants.map(({ id }) => id));
      await portal.applicants.decline(listed.at(-1));
      after = next;
    }
    expect(listed).to.deep.equal(waiting);
    for (const query of ['limit=0', 'limit=1001', 'after=nonsense', 'after=1_x'])
      expect((await call('GET', `/applicants?${query}`)).status, query).to.equal(400);
  });

  it('makes a link and approves by the command', async () => {
    const made = await commandJson(portal.env, 'join-link', 'add', '--role', 'woodshop', '--uses', '2');
    expect(made).to.deep.include({ roles: ['woodshop'], uses: 2, approval: true });
    const { email } = await apply(portal, made);
    await commandJson(portal.env, 'applicant', 'approve', email.toUpperCase());
    expect(await portal.members.getByEmail(email)).to.include({ name: 'Ada Joiner' });
  });

  it('has accessible pages, from making the link to withdrawing it', async () => {
    const [desk, phone, email] = [await newPage(), await newPage(), newAddress()];
    await shareSession(desk, admin);
    await desk.goto(`${portal.issuer}/admin/joining`);
    await desk.fill('[name=agreement]', 'https://space.example/rules');
    await press(desk, 'Save');
    await desk.getByText('Saved.').waitFor();
    await expectAccessible(desk, 'admin-joining');
    await desk.getByLabel('woodshop', { exact: true }).check();
    await press(desk, 'Make link');
    const url = await desk.textContent('#join-url');
    await expectAccessible(desk, 'join-poster');
    await desk.emulateMedia({ media: 'print' });
    expect(await desk.locator('nav:visible').count()).to.equal(0);
    await desk.emulateMedia({ media: 'screen' });

    await phone.goto(url);
    await expectAccessible(phone, 'join');
    await phone.fill('[name=name]', 'Ada Joiner');
    await phone.fill('[name=email]', email);
    await phone.getByRole('checkbox').check();
    await press(phone, 'Join');
    const code = await phone.textContent('#match-code');
    await expectAccessible(phone, 'join-waiting');
    await desk.goto((await portal.mailbox.take(email, /^Confirm/)).link);
    await expectAccessible(desk, 'join-approve');
    await desk.fill('[name=code]', code);
    await press(desk, 'Approve');
    await heading(phone, 'We have your application');
    await expectAccessible(phone, 'joined');
    await desk.goto(`${portal.issuer}/approvals`);
    await expectAccessible(desk, 'approvals');

    await desk.goto(`${portal.issuer}/admin/joining`);
    await desk
      .getByRole('button', { name: /^Withdraw/ })
      .first()
      .click();
    await desk.getByText('The link has been withdrawn.').waitFor();
    expect((await phone.goto(url)).status()).to.equal(410);
    await portal.joinLinks.configure({ agreement: '' });
  });
});
