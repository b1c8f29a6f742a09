import { expect } from 'chai';
import { permissionsFor } from '../../src/systems/apps/permissions.ts';
import { membersAsCsv } from '../../src/systems/membership/spreadsheet/export.ts';
import { apiClient } from '../support/api.js';
import { click, expectAccessible, heading, press, shareSession, useChromium } from '../support/chromium.js';
import { enrolPasskey, goldAgent } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { commandJson } from '../support/process.js';

const refusalOf = (promise) =>
  promise.then(
    () => expect.fail('It was not refused.'),
    (error) => error,
  );

describe('Profile fields', () => {
  const portal = usePortal();
  const open = useChromium();
  const valuesOf = async ({ id }) => (await portal.members.get(id)).fields;
  const importing = (csv, options = {}) => portal.memberImport.apply(Buffer.from(csv), options, () => {});
  async function memberWith(values, details) {
    const member = await portal.addMember(details);
    await portal.profileFields.save(member.id, values);
    return member;
  }

  before(async () => {
    await portal.roles.add('keyholder');
    const add = (key, settings) => portal.profileFields.add(key, settings);
    await add('phone', { label: 'Phone', type: 'phone', required: true });
    await add('kin', { label: 'Emergency contact', visibleTo: 'keyholder' });
    await add('shirt', { label: 'Shirt', choices: ['Small', 'Large'] });
    await add('paid', { label: 'Paid up', type: 'yes-no', editable: false });
  });

  it('are defined by the command', async () => {
    const flags = ['--label', 'Diet', '--required', '--at-joining', '--visible-to', 'Keyholder'];
    expect(await commandJson(portal.env, 'field', 'add', 'diet', ...flags)).to.include({
      type: 'text',
      required: true,
      at_joining: true,
      member_editable: true,
      visible_to: 'keyholder',
    });
    await portal.profileFields.remove('diet');
  });

  it('refuse a key that means something else', async () => {
    for (const key of ['sub', 'Email', 'csrf', 'agree', 'groups', 'given-name', 'toString', 'PHONE', 'a b'])
      expect((await refusalOf(portal.profileFields.add(key, { label: 'X' }))).field, key).to.equal('key');
  });

  it('let a member change only the editable ones, and keep what a refused form held', async () => {
    const agent = await portal.signedIn();
    const refused = await (await agent.get('/account')).press('Save details', { kin: 'Mum' });
    expect([refused.status, refused.value('kin')]).to.deep.equal([400, 'Mum']);
    await agent.send('/account/fields', { phone: ' 020 7946–0000', shirt: 'large', paid: 'yes' });
    expect(await valuesOf(agent.member)).to.deep.equal({ phone: '020 7946-0000', shirt: 'Large' });
  });

  it("are managed on the admin pages, where an old page does not undo a member's change", async () => {
    const [admin, member] = [await goldAgent(portal), await portal.addMember()];
    await (await admin.get('/admin/fields')).press('Add field', { key: 'locker', label: 'Locker' });
    const old = await admin.get(`/admin/members/${member.id}`);
    await portal.profileFields.save(member.id, { kin: 'Dad' });
    const again = await old.press('Save fields', { locker: '12' });
    expect(again.status).to.equal(409);
    await again.press('Save fields');
    expect(await valuesOf(member)).to.deep.equal({ kin: 'Dad', locker: '12' });
    await (await admin.get('/admin/fields/locker')).press('Delete field', { sure: 'true' });
    expect(await valuesOf(member)).to.deep.equal({ kin: 'Dad' });
  });

  it('go out to a spreadsheet as text, and come back unchanged', async () => {
    await portal.profileFields.add('surname', { label: 'Birth name' });
    await memberWith({ phone: '+44 20 7946 0000', kin: '=1+1', surname: 'Byron', shirt: 'Withdrawn' });
    const csv = membersAsCsv(await portal.memberSearch.all(), await portal.profileFields.all());
    expect(csv).to.include('family name,phone,kin,shirt,paid,field:surname');
    expect(csv).to.include("'+44 20 7946 0000,'=1+1");
    const { counts, problems } = await importing(csv, { replace: true });
    expect([counts.changed, problems]).to.deep.equal([0, []]);
    await portal.profileFields.remove('surname');
  });

  it('are imported by label or by choice, and a bad value names its cell', async () => {
    const member = await memberWith({ shirt: 'Small' });
    const file = (paid) => `email,Emergency contact,Fee,shirt\n${member.email},Mum,${paid},`;
    const options = { columns: [['Fee', 'paid']] };
    expect((await importing(file('maybe'), options)).problems[0]).to.include({ row: 2, column: 'Fee' });
    await importing(file('TRUE'), options);
    expect(await valuesOf(member)).to.deep.equal({ kin: 'Mum', paid: 'yes', shirt: 'Small' });
    await importing(file('TRUE'), { ...options, replace: true });
    expect(await valuesOf(member)).not.to.have.property('shirt');
  });

  it('are read and written through the API, all or nothing', async () => {
    const api = await apiClient(portal, 'members:read members:write');
    const put = (fields) => api('PUT', '/members/7', { email: 'seven@example.org', fields });
    expect((await put({ phone: 'none' })).json.field).to.equal('fields.phone');
    expect((await put({ nothing: 'x' })).json.field).to.equal('fields.nothing');
    expect((await put(['x'])).json.field).to.equal('fields');
    expect((await api('GET', '/members/7')).status).to.equal(404);
    await put({ phone: '12345', kin: 'Mum' });
    expect((await put({ kin: null })).json.fields).to.deep.equal({ phone: '12345' });

    const bike = { label: 'Bike', at_joining: true };
    expect((await api('PUT', '/fields/bike', bike)).status).to.equal(403);
    const definer = await apiClient(portal, 'fields:write');
    expect((await definer('PUT', '/fields/bike', bike)).status).to.equal(201);
    expect((await api('GET', '/fields')).json.fields.at(-1)).to.include(bike);
    expect((await definer('DELETE', '/fields/bike')).status).to.equal(200);
  });

  it('reach only the app that they are sent to, and not after being deleted and added again', async () => {
    await portal.profileFields.add('desk', { label: 'Desk' });
    const agent = await portal.signedIn(await memberWith({ desk: '4', kin: 'Mum', shirt: 'Small' }));
    const [app, other] = [await portal.addApp({ sendFields: 'desk shirt' }), await portal.addApp()];
    await portal.allow('keyholder', { shirt: 'Staff' }, app);
    const tokens = await app.signIn(agent);
    expect(await app.userinfo(tokens))
      .to.include({ desk: '4' })
      .and.not.have.any.keys('kin', 'shirt');
    expect(await other.userinfo(await other.signIn(agent))).not.to.have.property('desk');
    expect(await app.userinfo(await app.signIn(agent, { scope: 'openid' }))).not.to.have.property('desk');

    await portal.profileFields.remove('desk');
    expect((await refusalOf(portal.addApp({ sendFields: 'desk' }))).field).to.equal('sendFields');
    await portal.profileFields.add('desk', { label: 'Desk' });
    await portal.profileFields.save(agent.member.id, { desk: '5' });
    expect(await app.userinfo(tokens)).not.to.have.property('desk');
    await portal.profileFields.remove('desk');
  });

  it('are in the download, and leave nothing in a dump once the member is erased', async () => {
    const [admin, agent] = [await goldAgent(portal), await portal.signedIn()];
    const [typed, imported] = [unique('typed-'), unique('imported-')];
    await agent.send('/account/fields', { phone: '12345', kin: typed });
    const csv = `email,kin\n${agent.member.email},${imported}`;
    const preview = await admin.send('/admin/import', { file: new Blob([csv]) }, { multipart: true });
    expect(preview.body).to.include(`${typed} → ${imported}`);
    await importing(csv);
    expect((await agent.get('/account/data')).body).to.include(imported);
    await portal.personalData.erase(agent.member);
    expect(await portal.dump()).not.to.match(new RegExp(`${typed}|${imported}`));
  });

  it('are looked up by holders of the named role only, on record, and at their best level', async () => {
    const member = await memberWith({ kin: 'Aunt Flo', phone: '555 0199' }, { name: 'Grace Hopper' });
    const path = `/lookup/${member.id}`;
    expect((await (await portal.signedIn()).get(path)).status).to.equal(403);
    const keyholder = await portal.signedIn(await portal.addMember({}, ['keyholder']));
    const shown = await (await keyholder.get('/lookup?q=hopper+gr')).follow('Grace Hopper');
    expect(shown.body).to.include('Aunt Flo').and.not.include('555 0199').and.not.include(member.email);
    expect((await keyholder.get(`/lookup?q=${member.email}`)).body).not.to.include('Grace');

    await enrolPasskey(keyholder);
    const byEmailOnly = await portal.signedIn(keyholder.member);
    expect((await byEmailOnly.get(path)).body).not.to.include('Aunt Flo');
    await portal.membership.grantRole('keyholder', keyholder.member.id, '2020-01-01');
    expect((await keyholder.get(path)).status).to.equal(403);
    const looks = await portal.db.rows(`select actor, member_id from audit_log where event = 'field.viewed'`);
    expect(looks).to.deep.equal([{ actor: `member:${keyholder.member.id}`, memberId: member.id }]);
    expect((await (await portal.signedIn(member)).get('/account/activity')).text).to.include(
      'by a member whose role may see it · fields: kin',
    );
  });

  it('are kept from a fob', async () => {
    const member = await portal.members.get((await memberWith({ kin: 'Mum' })).id);
    const sentAt = (level) => permissionsFor(member, { sendFields: ['kin'] }, [], '2026-01-01', level).fields;
    expect([sentAt('bronze'), sentAt('plastic')]).to.deep.equal([{ kin: 'Mum' }, {}]);
    const session = { member: await portal.addMember({}, ['keyholder']), level: 'plastic' };
    expect((await refusalOf(portal.fieldViewers.view(session, member.id))).status).to.equal(403);
  });

  it('have accessible pages', async () => {
    await memberWith({ kin: 'Uncle Bob, 020 7946 0000' }, { name: 'Mary Somerville' });
    const [admin, page] = [await goldAgent(portal, ['admin', 'keyholder']), await open()];
    await shareSession(page, admin);
    for (const path of ['account', 'admin/fields', 'admin/fields/shirt']) {
      await page.goto(`${portal.issuer}/${path}`);
      await expectAccessible(page, `fields-${path.replaceAll('/', '-')}`);
    }
    await page.goto(portal.issuer);
    await page.getByRole('link', { name: 'Look up a member' }).click();
    await page.getByLabel('Their name').fill('mary');
    await press(page, 'Search');
    await page.getByRole('link', { name: 'Mary Somerville' }).waitFor();
    await expectAccessible(page, 'fields-lookup');
    await click(page, 'Mary Somerville');
    await heading(page, 'Mary Somerville');
    await expectAccessible(page, 'fields-lookup-member');
  });
});
