import { expect } from 'chai';
import { PRESETS } from '../../src/systems/apps/client-presets.ts';
import { ALL_WORK, App, NONE_WORK } from '../support/app.js';
import { goldAgent, levelOf, useStation } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { commandJson } from '../support/process.js';
import { failure } from '../support/wait.js';

describe('the admin pages', () => {
  const portal = usePortal();
  const station = useStation(portal);
  let admin;
  before(async () => void (admin = await goldAgent(portal)));
  const open = (member) => admin.get(`/admin/members/${member.id}`);

  it('adds and invites a member, and gives a refused form back as typed', async () => {
    const form = await admin.get('/admin/members/new');
    const refused = await form.press('Add member', {
      email: 'ada@example.org',
      name: 'Ada',
      username: 'a b',
    });
    expect([refused.status, refused.value('name')]).to.deep.equal([400, 'Ada']);
    expect((await refused.press('Add member', { username: 'ada' })).text).to.include('Added and invited');
    const { link } = await portal.mailbox.take('ada@example.org', /^Welcome/);
    expect((await portal.agent().get(link)).value('email')).to.equal('ada@example.org');
  });

  it('searches and pages members', async () => {
    await portal.memberImport.apply(
      Buffer.from(`email\n${Array.from({ length: 55 }, (_, n) => `paged${n + 10}@example.org`).join('\n')}`),
      {},
      () => {},
    );
    const first = await admin.get('/admin/members?q=PAGED&status=active');
    expect(first.text).to.include('55 members, page 1 of 2');
    expect((await first.follow('Next')).text)
      .to.include('paged64@')
      .and.not.include('paged59@');
    expect((await admin.get('/admin/members?q=%25')).text).to.include('0 members');
  });

  it('disables a member, which stops cookie, refresh, userinfo and introspection', async () => {
    const [agent, app] = [await portal.signedIn(), await portal.addApp()];
    const tokens = await app.signIn(agent);
    await (await open(agent.member)).press('Disable');
    expect([await levelOf(agent), await app.working(tokens)]).to.deep.equal([undefined, NONE_WORK]);
  });

  it('warns that a change of address leaves its old holder signed in', async () => {
    const { member } = await portal.signedIn();
    const page = await (await open(member)).press('Save', { email: 'corrected@example.org' });
    expect(page.text).to.include('Whoever used the old address can still get in');
  });

  it('assigns a fob by scanning and by number', async () => {
    const page = await open(await portal.addMember());
    await (await page.press('Scan a fob')).press('Continue', { uid: '11223344' });
    expect((await page.press('Add fob', { uid: '55:66:77:88' })).text).to.include('Fob 2');
    for (const uid of ['11223344', '55667788'])
      expect((await station.tap(portal.agent(), uid)).title).to.equal('Your apps');
  });

  it('resets second factors, after a tick', async () => {
    const agent = await goldAgent(portal, []);
    const refused = await (await open(agent.member)).press('Reset second factors');
    expect([refused.status, await levelOf(agent)]).to.deep.equal([400, 'gold']);
    await refused.press('Reset second factors', { checked: 'true' });
    expect([await levelOf(agent), (await agent.passkey.signIn(portal.agent())).status]).to.deep.equal([
      undefined,
      400,
    ]);
    await portal.mailbox.take(agent.member.email, /were removed/);
  });

  it('deletes a member with their personal data', async () => {
    const member = await portal.addMember({ name: 'Vanishing Person' });
    const agent = portal.agent({ 'user-agent': 'vanishing-browser' });
    await portal.signInAt(await agent.get('/login'), member);
    await portal.membership.update(member.id, { name: 'Vanishing Again' });
    await (await open(member)).press('Delete member', { sure: 'true' });
    expect(await portal.dump())
      .not.to.match(/vanishing/i)
      .and.not.include(member.email);
    const { entries } = await portal.auditLog.search({ aboutId: member.id });
    expect(entries.find(({ event }) => event === 'sign-in').ip).to.equal(null);
  });

  it('never removes the last admin', async () => {
    const page = await open(admin.member);
    for (const [label, values] of [
      ['Disable'],
      ['Take away: admin'],
      ['Delete member', { sure: 'true' }],
      ['Save', { leaveDate: '2999-01-01' }],
      ['Grant', { role: 'admin', until: '2999-01-01' }],
    ]) {
      expect((await page.press(label, values)).alert, label).to.include('last admin');
    }
  });

  it('lets the operator get an admin back in, once', async () => {
    const lost = await goldAgent(portal, []);
    await portal.membership.setDisabled(lost.member.id, true);
    const { link } = await commandJson(portal.env, 'recover-admin', lost.member.email, '--reset-factors');
    expect((await (await portal.agent().get(link)).press('Sign in')).title).to.equal('Add a second step');
    expect((await portal.agent().get(link)).status).to.equal(410);
    await portal.roles.revoke('admin', lost.member.id);
  });

  it('edits roles and ClaimSets, with errors in place', async () => {
    const member = await portal.addMember();
    const role = await (await admin.get('/admin/roles')).press('Add role', { name: 'Laser Cutter' });
    const refused = await role.press('Add ClaimSet', { claims: '{"sub": "x"}' });
    expect([refused.find('#new-claims-error'), refused.find('#new-claims')]).to.deep.equal([
      'The portal sets "sub" itself. Choose another name for this claim.',
      '{"sub": "x"}',
    ]);
    await refused.press('Add ClaimSet', { claims: '{"groups": ["laser"]}' });
    const page = await role.press('Grant', { email: member.email, until: '2999-01-01' });
    const { id } = (await portal.catalog.current()).claimSets.at(-1);
    await page.press(`Save: ClaimSet ${id}`, { claims: '{"groups": ["cutters"]}' });
    expect(
      (await (await portal.addApp()).signIn(await portal.signedIn(member))).claims().groups,
    ).to.deep.equal(['cutters']);
    await page.press('Delete role', { sure: 'true' });
    expect((await portal.members.get(member.id)).roles).to.deep.equal([]);
  });

  it('saves a client unchanged, sets who may use it, and shows each secret once', async () => {
    const id = unique('app-');
    const added = await (
      await admin.get('/admin/new-client')
    ).press('Add app', { id, redirectUris: `https://${id}.test/callback\r\n` });
    const [app, agent] = [
      await App.connect(portal.issuer, id, added.find('#client-secret')),
      await portal.signedIn(),
    ];
    const [page, before, tokens] = [
      await added.follow('Done'),
      await portal.clients.get(id),
      await app.signIn(agent),
    ];
    expect(page.body).not.to.include(app.secret);
    await page.press('Save');
    expect([await portal.clients.get(id), await app.working(tokens)]).to.deep.equal([before, ALL_WORK]);

    await page.press('Save', { roles: 'admin' });
    expect((await app.visit(agent)).status).to.equal(403);
    const secret = (await page.press('Make a new secret', { ready: 'true' })).find('#client-secret');
    expect((await failure(app.signIn(admin))).status).to.equal(401);
    expect((await (await App.connect(portal.issuer, id, secret)).signIn(admin)).claims().sub).to.equal(
      admin.member.id,
    );
  });

  for (const [preset, { redirects }] of Object.entries(PRESETS)) {
    it(`fills the form from the ${preset} preset, and prints what to paste`, async () => {
      const added = await (
        await admin.get(`/admin/new-client?preset=${preset}&url=app.example.org/`)
      ).press('Add app');
      expect(added.find('pre')).to.include(added.find('#client-secret')).and.include(portal.issuer);
      expect((await portal.clients.get(preset)).redirectUris).to.deep.equal(
        redirects.map((path) => (path.startsWith('/') ? `https://app.example.org${path}` : path)),
      );
    });
  }

  it('keeps a form that is sent after gold has run out', async () => {
    const agent = await goldAgent(portal);
    const form = await agent.get('/admin/roles');
    portal.advance('21m');
    const held = await form.press('Add role', { name: 'patient' });
    expect(held.status).to.equal(403);
    await agent.passkey.signIn(agent);
    expect((await held.press('Then send it again')).title).to.equal('Role: patient');
    await portal.roles.revoke('admin', agent.member.id);
  });

  it('audits who, when and from where, filters, and shows members only their own', async () => {
    const agent = await portal.signedIn();
    await (await open(agent.member)).press('Save', { name: 'Renamed' });
    const log = await admin.get(
      `/admin/audit?kind=members&email=${agent.member.email}&from=${portal.clock.today()}`,
    );
    expect(log.find('.rows'))
      .to.include(`by ${admin.member.email} · from 127.0.0.1 · name: Test Member → Renamed`)
      .and.not.include('Signed in');
    expect(log.dom.querySelectorAll('.chart rect')).not.to.have.length(0);
    const own = await agent.get('/account/activity');
    expect(own.text)
      .to.include('by an admin · name:')
      .and.include('Signed in')
      .and.not.include(admin.member.email);
    expect((await admin.get('/admin/audit?from=yesterday')).alert).to.include('real date');
  });

  it('does not make a change whose audit record fails', async () => {
    const member = await portal.addMember();
    await portal.db.run(
      `alter table audit_log add constraint jammed check (event <> 'member.disabled') not valid`,
    );
    await failure(portal.membership.setDisabled(member.id, true));
    await portal.db.run('alter table audit_log drop constraint jammed');
    expect((await portal.members.get(member.id)).disabled).to.equal(false);
  });
});
