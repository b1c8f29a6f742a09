import { expect } from 'chai';
import { ALL_WORK, NONE_WORK } from '../support/app.js';
import { goldAgent } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { until } from '../support/wait.js';

describe("who may use an app, on the app's page", () => {
  const portal = usePortal();
  let admin;
  before(async () => {
    admin = await goldAgent(portal);
    await portal.roles.add('wood shop');
  });
  afterEach(() => portal.db.run('delete from claim_sets'));

  const open = ({ id }) => admin.get(`/admin/clients/${id}`);
  const save = async (app, values) => (await open(app)).press('Save', values);
  const allSets = async () => (await portal.catalog.current()).claimSets;
  const claimsOf = async (app, role) =>
    (await allSets()).filter((set) => set.clientId === app.id && set.role === role).map((set) => set.claims);
  const groupsAt = async (app) => (await app.signIn(admin)).claims().groups;
  const shown = (page) => page.form('Save').values;

  it('takes groups as people type and paste them', async () => {
    const app = await portal.addApp();
    for (const [typed, groups] of [
      [' editor,viewer ,, editor, ', ['editor', 'viewer']],
      ['one; two\r\nthree\u200b\tfour', ['one', 'two', 'three', 'four']],
      ['["a", “b”]', ['a', 'b']],
      ['site admin, <b>Holz</b>', ['site admin', '<b>Holz</b>']],
      ['', []],
    ]) {
      await save(app, { 'groups:member': typed });
      expect(await groupsAt(app)).to.deep.equal(groups);
    }
  });

  it('refuses bad groups beside their row, saves nothing, and keeps what was typed', async () => {
    const app = await portal.addApp();
    const before = await allSets();
    for (const [typed, message] of [
      ['{"groups": ["a"]}', 'only the names'],
      ['x'.repeat(101), 'at most 100 characters'],
      ['a\u0007', 'control character'],
      [Array.from({ length: 51 }, (_, index) => `g${index}`).join(), 'at most 50 groups'],
    ]) {
      const values = { name: ['Renamed'], roles: ['admin'], stay: ['admin'], 'groups:admin': [typed] };
      const page = await save(app, values);
      expect([page.status, page.find('.role-table [role=alert]').includes(message)]).to.deep.equal([
        400,
        true,
      ]);
      expect(shown(page)).to.deep.include(values);
    }
    expect([await allSets(), (await portal.clients.get(app.id)).name]).to.deep.equal([before, null]);
  });

  it('sends role names with one tick, and takes only those back', async () => {
    const app = await portal.addApp();
    const page = await save(app, { roleNames: 'true', 'groups:admin': 'editor' });
    expect(await groupsAt(app)).to.have.members(['member', 'admin', 'editor']);
    expect(shown(page)).to.deep.include({ roleNames: ['true'], 'groups:wood shop': ['wood shop'] });
    await page.press('Save', { roleNames: [] });
    expect(await groupsAt(app)).to.deep.equal(['editor']);
  });

  it('ends what is taken away, and does not bring it back', async () => {
    const [app, scope] = [await portal.addApp(), 'openid offline_access'];
    await save(app, { stay: 'admin', 'groups:admin': 'editor' });
    expect((await app.signIn(await portal.signedIn(), { scope })).scope).to.equal('openid');
    const lasting = await app.signIn(admin, { scope });
    expect(lasting.scope).to.equal(scope);
    await save(app, { stay: [], 'groups:admin': '' });
    await save(app, { stay: 'admin' });
    expect((await app.working(lasting)).refresh).to.equal(false);

    const tokens = await app.signIn(admin);
    expect([await app.working(tokens), tokens.claims().groups]).to.deep.equal([ALL_WORK, []]);
    await save(app, { roles: [] });
    await save(app, { roles: 'member' });
    expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
  });

  it('says what a ClaimSet for every app gives whatever the row says', async () => {
    const app = await portal.addApp({}, []);
    await portal.allow('admin', { scope: ['openid', 'offline_access'], groups: ['staff'] });
    expect((await open(app)).find('.general')).to.include(
      'Whatever this row says, a holder may sign in, may stay signed in and is in staff.',
    );
    const { client } = await portal.apps.add(unique('door-'), { protocol: 'controller' });
    expect((await open(client)).find('.general')).to.equal(undefined);
  });

  it('names a lone group for every app, and the scopes and claims that have no column', async () => {
    const app = await portal.addApp();
    await portal.allow('member', { groups: 'staff' });
    await portal.claimSets.add('admin', '{"scope": ["laser:use"], "moderator": true}', app.id);
    expect(await groupsAt(app)).to.equal('staff');
    const page = await open(app);
    expect(page.find('.general')).to.include('every member is in staff.');
    expect(page.find('.others')).to.include('Also gives the scope laser:use and the claim moderator');
  });

  it('says when a ticked role lacks the scope that a forum needs, and how to mend it', async () => {
    const input = { protocol: 'discourse', redirectUris: 'https://b.test/sso' };
    const { client } = await portal.apps.add(unique('forum-'), input);
    await portal.allow('admin', { scope: ['openid'] }, client);
    expect((await open(client)).find('.role-table .error')).to.include('needs the scope email');
    await save(client, { roles: [] });
    expect((await save(client, { roles: 'admin' })).find('.role-table .error')).to.equal(undefined);
  });

  for (const [input, columns] of [
    [{ redirectUris: 'https://a.test/cb' }, ['roles', 'stay', 'groups:member']],
    [{ redirectUris: 'https://a.test/cb', grants: 'authorization_code' }, ['roles', 'groups:member']],
    [{ protocol: 'discourse', redirectUris: 'https://a.test/sso' }, ['roles', 'groups:member']],
    [{ protocol: 'forward-auth', homeUrl: 'https://a.test' }, ['roles', 'groups:member']],
    [{ protocol: 'controller' }, ['roles']],
  ]) {
    it(`has only ${columns.join(', ')} for ${input.protocol ?? input.grants ?? 'oidc'}`, async () => {
      const { client } = await portal.apps.add(unique('app-'), input);
      const page = await save(client, { stay: 'member', 'groups:member': 'a' });
      const cells = page.dom.querySelector('.role-table li').querySelectorAll('[name]');
      expect(cells.map((cell) => cell.getAttribute('name'))).to.deep.equal(columns);
      expect(await claimsOf(client, 'member')).to.have.length(columns.length - 1);
    });
  }

  it("refuses to undo someone else's edit, and keeps what was typed", async () => {
    const app = await portal.addApp();
    const page = await open(app);
    await save(app, { roles: [], 'groups:admin': 'theirs' });
    const again = await page.press('Save', {
      roles: ['member', 'admin'],
      'groups:admin': 'mine',
      'groups:wood shop': 'saws',
    });
    expect([again.status, await claimsOf(app, 'wood shop')]).to.deep.equal([409, []]);
    expect(again.text)
      .to.include('Who may use it (member), Groups (admin)')
      .and.include('Your form had: mine');
    const kept = { roles: ['admin'], 'groups:admin': ['theirs'], 'groups:wood shop': ['saws'] };
    expect(shown(await again.press('Save'))).to.deep.include(kept);
  });

  it('does not shut out a role that was added and let in meanwhile', async () => {
    const app = await portal.addApp();
    const page = await open(app);
    await portal.roles.add('lathe');
    await portal.apps.letInOnly(app.id, ['member', 'lathe']);
    const again = await page.press('Save');
    expect([again.status, shown(again).roles]).to.deep.equal([409, ['member', 'lathe']]);
  });

  it('refuses a page with a role that has been deleted, and keeps the rest', async () => {
    const [app, { name }] = [await portal.addApp(), await portal.roles.add(unique('role-'))];
    const page = await open(app);
    await portal.roles.remove(name);
    const again = await page.press('Save', { [`groups:${name}`]: 'a', 'groups:admin': 'editor' });
    expect([again.status, await claimsOf(app, 'admin')]).to.deep.equal([409, []]);
    expect(again.alert).to.include(name);
    await again.press('Save');
    expect(await groupsAt(app)).to.deep.equal(['editor']);
  });

  it('refuses a role whose deletion ends while the form is being saved', async () => {
    const [app, { name }] = [await portal.addApp(), await portal.roles.add(unique('role-'))];
    const page = await open(app);
    let saving;
    await portal.db.transaction(async () => {
      await portal.db.run('delete from roles where name = $1', [name]);
      saving = page.press('Save', { roles: name });
      await until(() =>
        portal.db.row(
          'select from pg_locks where not granted and pg_backend_pid() = any(pg_blocking_pids(pid))',
        ),
      );
    });
    expect((await saving).status).to.equal(409);
  });

  it('lets exactly one of several saves of a row through', async () => {
    const app = await portal.addApp();
    const page = await open(app);
    const answers = await Promise.all(
      [1, 2, 3, 4].map((n) => page.press('Save', { 'groups:admin': `g${n}` })),
    );
    expect(answers.map(({ status }) => status).sort()).to.deep.equal([200, 409, 409, 409]);
    expect(await groupsAt(app)).to.have.length(1);
  });

  it('takes a form with only `roles`, and leaves the other columns alone', async () => {
    const app = await portal.addApp();
    const page = await save(app, { stay: 'admin', roleNames: 'true' });
    const answer = await page.press('Save', {
      table: [],
      seen: [],
      stay: [],
      roleNames: [],
      'groups:admin': [],
      roles: 'Admin',
    });
    expect(shown(answer)).to.deep.include({ roles: ['admin'], stay: ['admin'], 'groups:admin': ['admin'] });
  });
});
