import { expect } from 'chai';
import { MIGRATION_NAMES, migrationSource } from '../../adapters/migrate.ts';
import { Database } from '../../adapters/database.ts';
import { apiClient } from '../support/api.js';
import { goldAgent } from '../support/factors.js';
import { newDatabase, TestPortal, unique, usePortal } from '../support/portal.js';
import { command, commandJson } from '../support/process.js';

const address = () => `${unique('ada-')}@example.org`;
const importInto = (portal, file, options = {}) =>
  portal.memberImport.apply(Buffer.from(file), options, () => {});

describe('former addresses and retired identifiers', () => {
  const portal = usePortal();
  const apply = (file, options) => importInto(portal, file, options);
  const emailOf = async ({ id }) => (await portal.members.get(id)).email;
  const reuses = async ({ id }) =>
    (await portal.auditLog.search({ aboutId: id })).entries
      .filter(({ event }) => event === 'identifier.reused')
      .map(({ detail }) => detail.field);
  let admin, call;
  before(async () => {
    admin = await goldAgent(portal);
    call = await apiClient(portal, 'members:write');
  });

  /** A member who has changed their own address, as `old` and `email`. */
  async function mover(fields, moves = 1) {
    const member = await portal.addMember(fields);
    const agent = await portal.signedIn(member);
    let email;
    for (let move = 0; move < moves; move++) {
      const page = await agent.send('/account/email', { email: (email = address()) });
      await agent.send(page.url, {
        code: /\b\d{6}\b/.exec((await portal.mailbox.take(email, /^Confirm/)).text)[0],
      });
    }
    expect(await emailOf(member)).to.equal(email);
    return { ...member, old: member.email, email };
  }

  async function deleted() {
    const member = await portal.addMember({ username: unique('Ada'), externalId: unique('Id-') });
    await portal.personalData.erase(member);
    return member;
  }

  it('updates the member whom a spreadsheet names by a former address, and says so', async () => {
    const ada = await mover({}, 2);
    const count = await portal.memberSearch.count();
    const file = new Blob([`email,roles,leave date\n${ada.old.toUpperCase()},laser,2999-01-01`]);
    const preview = await (await admin.get('/admin/import')).press('Preview', { file });
    expect(preview.text).to.include(`Row 2: ${ada.old} is a former address of ${ada.email}`);
    expect((await preview.press('Import')).text).to.include('0 added, 1 changed');
    expect(await portal.members.get(ada.id)).to.include({ email: ada.email, leaveDate: '2999-01-01' });
    expect(await portal.memberSearch.count()).to.equal(count);
  });

  it('does not let an import or the API undo the address that a member chose', async () => {
    const ada = await mover({ externalId: unique('id-') });
    const { warnings } = await apply(`email,id,name\n${ada.old},${ada.externalId},Ada`, { replace: true });
    expect([warnings.length, await emailOf(ada)]).to.deep.equal([1, ada.email]);
    const { status, json } = await call('PUT', `/members/${ada.externalId}`, {
      email: ada.old,
      display_name: 'A',
    });
    expect([status, json.email, json.display_name]).to.deep.equal([200, ada.email, 'A']);
    expect(json.warnings.join()).to.include('former address');
    expect((await call('PUT', `/members/${ada.externalId}`, json)).status).to.equal(200);
  });

  it('lets a source give a new address and undo that, and an admin move someone back', async () => {
    const ada = await mover({ externalId: unique('id-') });
    const put = async (email) => (await call('PUT', `/members/${ada.externalId}`, { email })).json.email;
    const typo = address();
    expect([await put(typo), await put(ada.email), await put(ada.old)]).to.deep.equal([
      typo,
      ada.email,
      ada.email,
    ]);
    await (await admin.get(`/admin/members/${ada.id}`)).press('Save', { email: ada.old });
    expect(await emailOf(ada)).to.equal(ada.old);
  });

  it("keeps an admin's change of address against a source once the member has proved it", async () => {
    const ada = await portal.addMember({ externalId: unique('id-') });
    const put = async () =>
      (await call('PUT', `/members/${ada.externalId}`, { email: ada.email })).json.email;
    await portal.membership.update(ada.id, { email: address() });
    expect(await put()).to.equal(ada.email);
    const moved = await portal.membership.update(ada.id, { email: address() });
    await portal.signedIn(moved);
    expect(await put()).to.equal(moved.email);
  });

  it('links a member by a former address, unless they have another external id', async () => {
    const ada = await mover();
    const linked = await call('PUT', `/members/${unique('id-')}`, { email: ada.old });
    expect([linked.status, linked.json.id, linked.json.email]).to.deep.equal([200, ada.id, ada.email]);
    const other = await call('PUT', `/members/${unique('id-')}`, { email: ada.old });
    expect([other.status, other.json.warnings.length]).to.deep.equal([201, 1]);
  });

  it('gives a row to whoever has the address today, and does not guess between two who had it', async () => {
    const ada = await mover();
    const bob = await portal.addMember({ email: ada.old });
    const { changes, warnings } = await apply(`email,name\n${ada.old},Bob`);
    expect(changes.map(({ after }) => after.id)).to.deep.equal([bob.id]);
    expect(warnings.join()).to.include(`was once the address of ${ada.email}`);
    await portal.membership.update(bob.id, { email: address() });
    expect((await apply(`email\n${ada.old}`)).problems[0].message).to.include('Several members');
    expect((await call('PUT', '/members/either', { email: ada.old })).status).to.equal(409);
  });

  it('refuses a file that has one member under both addresses', async () => {
    const ada = await mover();
    const { problems } = await apply(`email\n${ada.email}\n${ada.old}`);
    expect(problems[0].message).to.include('same member as on row 2, who used to have this address');
  });

  it("refuses a member someone else's old username, in any case, but gives their own back", async () => {
    const [gone, ada] = [await deleted(), await portal.signedIn()];
    const bob = await portal.signedIn();
    const take = async (agent, username) => (await agent.send('/account', { username })).status;
    expect([await take(ada, 'first'), await take(ada, 'second')]).to.deep.equal([200, 200]);
    expect([await take(bob, 'FIRST'), await take(bob, gone.username.toLowerCase())]).to.deep.equal([
      409, 409,
    ]);
    expect((await portal.members.get(bob.member.id)).username).to.equal(null);
    expect(await take(ada, 'First')).to.equal(200);
  });

  it('lets an admin reuse an identifier only after a warning about that very value', async () => {
    const [gone, bob] = [await deleted(), await portal.addMember()];
    const first = await (await admin.get(`/admin/members/${bob.id}`)).press('Save', { externalId: gone.id });
    const tick = (page) => /name="reuse" value="(\w+)"/.exec(page.body)[1];
    const second = await first.press('Save', { username: gone.username, reuse: tick(first) });
    expect([first.status, second.status, await reuses(bob)]).to.deep.equal([409, 409, []]);
    await second.press('Save', { reuse: tick(second) });
    expect(await portal.members.get(bob.id)).to.include({ externalId: gone.id, username: gone.username });
    expect(await reuses(bob)).to.have.members(['externalId', 'username']);

    const fields = { email: address(), externalId: gone.externalId };
    const adding = await (await admin.get('/admin/members/new')).press('Add member', fields);
    expect([adding.status, await portal.members.findByEmail(fields.email)]).to.deep.equal([409, undefined]);
    expect((await adding.press('Add member', { reuse: tick(adding) })).text).to.include('Added');
  });

  it('warns and audits in an import, the API and the command', async () => {
    const [one, two, three] = [await deleted(), await deleted(), await deleted()];
    const plan = await apply(`email,id\n${address()},${one.id.toUpperCase()}`);
    const { json } = await call('PUT', `/members/${two.externalId}`, { email: address() });
    const added = await commandJson(
      portal.env,
      'member',
      'add',
      address(),
      '--external-id',
      three.externalId,
    );
    for (const [{ warnings }, member] of [
      [plan, plan.changes[0].after],
      [json, json],
      [added, added],
    ]) {
      expect(warnings.join()).to.include("used to be another member's");
      expect(await reuses(member)).to.deep.equal(['externalId']);
    }
    const edited = await command(portal.env, 'member', 'edit', added.email, '--username', one.username);
    expect(edited.stdout).to.include(`Warning: The username "${one.username}"`);
  });

  it('retires an external id that is changed', async () => {
    const ada = await portal.addMember({ externalId: unique('id-') });
    await portal.membership.update(ada.id, { externalId: unique('id-') });
    expect(
      (await call('PUT', `/members/${ada.externalId}`, { email: address() })).json.warnings,
    ).to.have.length(1);
  });

  it('leaves nothing readable of an erased member, and forgets their addresses', async () => {
    const ada = await portal.addMember({ username: unique('ada'), externalId: unique('id-') });
    const later = await portal.membership.update(ada.id, { email: address(), username: unique('ada') });
    await portal.personalData.erase(later);
    const dump = await portal.dump();
    for (const value of [ada.email, ada.username, ada.externalId, later.email, later.username])
      expect(dump).not.to.include(value);
    expect((await apply(`email\n${ada.email}`)).warnings).to.deep.equal([]);
    expect((await apply(`email,username\n${address()},${ada.username}`)).warnings).to.have.length(1);
  });
});

describe('identifiers that were given up before they were remembered', () => {
  it('are found in the audit log', async () => {
    const [url, ada, gone] = [await newDatabase(), crypto.randomUUID(), crypto.randomUUID()];
    const db = new Database(() => url);
    const getMigrations = async () => MIGRATION_NAMES.filter((name) => name < '007');
    await db.knex.migrate.latest({ migrationSource: { ...migrationSource, getMigrations } });
    await db.run(
      `insert into members (id, email, external_id, created) values ($1, 'new@example.org', '1', now())`,
      [ada],
    );
    await db.run(
      `insert into audit_log (at, event, actor, member_id, detail)
       values (now(), 'member.changed', $1, $2, $3), (now(), 'member.deleted', 'terminal', $4, '{}')`,
      [`member:${ada}`, ada, { email: { from: 'old@example.org' }, username: { from: 'Ada' } }, gone],
    );
    await db.close();

    const portal = await new TestPortal().start({ DATABASE_URL: url });
    try {
      const { warnings } = await importInto(
        portal,
        `email,id,username\nold@example.org,1,\nb@example.org,${gone},ada`,
      );
      expect(warnings.map((warning) => /former address|external id|username/.exec(warning)[0])).to.deep.equal(
        ['former address', 'external id', 'username'],
      );
      expect(await portal.db.rows('select from unhashed_identifiers')).to.deep.equal([]);
    } finally {
      await portal.stop();
    }
  });
});
