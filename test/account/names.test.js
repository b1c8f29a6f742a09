import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { discourseFields } from '../../src/systems/access/discourse.ts';
import { parseMember } from '../../src/systems/members/member-fields.ts';
import { apiClient } from '../support/api.js';
import {
  addAuthenticator,
  click,
  expectAccessible,
  heading,
  press,
  signInByEmail,
  useChromium,
} from '../support/chromium.js';
import { unique, usePortal } from '../support/portal.js';
import { commandJson } from '../support/process.js';

describe('what apps call a member', () => {
  const portal = usePortal();
  const openBrowser = useChromium();
  let app;
  before(async () => void (app = await portal.addApp()));

  const claimsOf = async (member, extra) => (await app.signIn(await portal.signedIn(member), extra)).claims();
  const refusalOf = (saving) =>
    saving.then(
      () => 'saved',
      ({ message }) => message,
    );

  /** Adds members called Ada whose ids start with these codes, which a fallback tries first. */
  async function addWithCodes(...rows) {
    const saved = rows.map(([code, username]) => ({
      after: {
        ...parseMember({ email: `${unique('m')}@example.org`, name: 'Ada', username }),
        id: code + randomUUID().slice(code.length),
      },
    }));
    await portal.memberLock.hold(() => portal.membership.saveMany(saved, 'source'));
    return Promise.all(saved.map(({ after }) => portal.members.get(after.id)));
  }

  it('is a fallback that outlasts a new name and address, until a username is chosen', async () => {
    const member = await portal.addMember({ name: null, email: 'grace.hopper@example.org' });
    const agent = await portal.signedIn(member);
    const tokens = await app.signIn(agent, { scope: 'openid profile' });
    const { preferred_username: fallback, name } = tokens.claims();
    expect(fallback).to.match(/^grace-[0-9a-f]{6}$/);
    expect(name).to.equal(fallback);
    expect(tokens.claims()).not.to.have.any.keys('given_name', 'family_name', 'email');

    const changed = await portal.membership.update(member.id, { name: 'G', email: 'other@example.org' });
    expect(changed.username).to.equal(null);
    expect(await app.userinfo(tokens)).to.include({ name: 'G', preferred_username: fallback });
    await portal.membership.update(member.id, { username: 'amazing' });
    expect(await app.userinfo(tokens)).to.include({ preferred_username: 'amazing' });
    await portal.membership.update(member.id, { username: '' });
    expect(await app.userinfo(tokens)).to.include({ preferred_username: fallback });
  });

  for (const [name, email, word] of [
    ['José Núñez', 'j1@example.org', 'jose'],
    ['李雷', 'lei.li@example.org', 'lei'],
    ['Søren', '12345@example.org', 'member'],
    ['Admin', 'root@example.org', 'member'],
    ['ada@example.org', 'ada@example.org', 'ada'],
    ['Wolfeschlegelsteinhausen', 'w@example.org', 'wolfeschlegel'],
  ]) {
    it(`starts with "${word}" for ${name}`, async () => {
      const { fallbackUsername } = await portal.addMember({ name, email });
      expect(fallbackUsername).to.match(new RegExp(`^${word}-[0-9a-f]{6}$`));
    });
  }

  it('is never a name that anyone has, had or is getting', async () => {
    const [, , renamed, deleted] = await addWithCodes(
      ['a00001'],
      ['', 'Ada-A00002'],
      ['', 'ada-a00003'],
      ['a00004'],
    );
    await portal.membership.update(renamed.id, { username: null });
    await portal.personalData.erase(deleted);
    const codes = ['a00001', 'a00002', 'a00003', 'a00004', 'a00005', 'a00006', 'a00006'];
    const added = await addWithCodes(...codes.map((code) => [code]), ['', 'ada_a00005']);
    const fallbacks = added.map(({ fallbackUsername }) => fallbackUsername);
    for (const fallback of fallbacks) expect(fallback).to.match(/^ada-[0-9a-f]{6}$/);
    expect(fallbacks.filter((fallback) => /a0000\d/.test(fallback))).to.deep.equal(['ada-a00006']);
  });

  it("refuses another's fallback however it is spelt, whoever asks, and after they are deleted", async () => {
    const [[owner], other] = [await addWithCodes(['b00001']), await portal.addMember()];
    async function expectRefused() {
      for (const username of ['ada-b00001', 'ADA-B00001', '_ada.b00001_']) {
        const message = `Apps could take "${username}" for another member. Choose a different username.`;
        expect(await refusalOf(portal.addMember({ username }))).to.equal(message);
        for (const editor of ['member', 'admin', 'source'])
          expect(await refusalOf(portal.membership.update(other.id, { username }, editor))).to.equal(message);
      }
    }
    await expectRefused();
    for (const username of ['ada-b00001', null])
      expect(await portal.membership.update(owner.id, { username }, 'member')).to.include({ username });
    await portal.personalData.erase(owner);
    await expectRefused();
    expect(await refusalOf(portal.membership.update(other.id, { username: 'ada-b00002' }))).to.equal('saved');
  });

  it('leaves numbered usernames free', async () => {
    await addWithCodes(['123456']);
    expect(await refusalOf(portal.addMember({ username: 'ada123456' }))).to.equal('saved');
  });

  it('guards the fallback of a member who was added by plain SQL', async () => {
    const { username } = await portal.db.row(
      `insert into members (id, email, created) values (gen_random_uuid(), 'sql@example.org', now())
       returning fallback_username as username`,
    );
    expect(username).to.have.length(20);
    expect(await refusalOf(portal.addMember({ username }))).to.include('for another member');
  });

  it('moves updated_at with the profile, even within a second, and with nothing else', async () => {
    const agent = await portal.signedIn();
    const tokens = await app.signIn(agent);
    let last = tokens.claims().updated_at;
    expect(last).to.be.closeTo(tokens.claims().iat, 600);
    await portal.membership.update(agent.member.id, { joinDate: '2020-01-01' });
    expect((await app.userinfo(tokens)).updated_at).to.equal(last);
    for (const field of ['name', 'givenName', 'familyName', 'username']) {
      await portal.membership.update(agent.member.id, { [field]: unique('new') });
      const { updated_at: updated } = await app.userinfo(tokens);
      expect(updated, field).to.be.above(last);
      last = updated;
    }
  });

  it('sends given and family names only with profile, and lets a ClaimSet win', async () => {
    const member = await portal.addMember({ name: null, givenName: 'Ada', familyName: 'King' });
    const agent = await portal.signedIn(member);
    expect((await app.signIn(agent)).claims()).to.include({
      name: 'Ada King',
      given_name: 'Ada',
      family_name: 'King',
    });
    const names = ['name', 'preferred_username', 'given_name', 'family_name', 'updated_at'];
    expect((await app.signIn(agent, { scope: 'openid email' })).claims()).not.to.have.any.keys(names);

    const other = await portal.addApp();
    const fixed = { given_name: 'A', family_name: 'Member', updated_at: 1 };
    await portal.allow('member', fixed, other);
    const tokens = await other.signIn(agent);
    expect(tokens.claims()).to.include(fixed);
    expect(await other.userinfo(tokens)).to.include(fixed);

    const discovery = await (await fetch(`${portal.issuer}/.well-known/openid-configuration`)).json();
    expect(discovery.claims_supported).to.include.members(names);
  });

  it('lets an admin find a member by family name, or by the whole fallback', async () => {
    const { id, fallbackUsername } = await portal.addMember({ familyName: 'Quillfeather' });
    const found = async (text) => (await portal.memberSearch.page({ text }, 1)).items.map((one) => one.id);
    expect(await found('quillf')).to.deep.equal([id]);
    expect(await found(fallbackUsername.toUpperCase())).to.deep.equal([id]);
    expect(await found(fallbackUsername.slice(-6))).not.to.include(id);
  });

  it('sends a forum no stand-in for a name or a username', async () => {
    const member = await portal.addMember({ name: null, givenName: 'Ada' });
    const scopes = ['openid', 'profile', 'email'];
    const admitted = { session: { member }, permissions: { scopes: new Set(scopes), claims: {} }, scopes };
    expect(discourseFields({ groupsSent: [] }, admitted, []))
      .to.include({ email: member.email })
      .and.not.to.have.any.keys('name', 'username');
  });

  it('takes given and family names from the API and the command', async () => {
    const api = await apiClient(portal, 'members:write');
    const [email, names] = ['sync@example.org', { given_name: 'Mary', family_name: "O'Neill" }];
    expect((await api('PUT', '/members/7', { email, ...names })).json).to.include(names);
    const refused = await api('PUT', '/members/7', { family_name: 'x'.repeat(201) });
    expect([refused.status, refused.json.field]).to.deep.equal([400, 'family_name']);
    expect(
      await commandJson(portal.env, 'member', 'edit', email, '--given-name', 'May', '--family-name', ''),
    ).to.include({
      given_name: 'May',
      family_name: null,
    });
  });

  it('invites a member to choose on the home page, and takes the names there and from an admin', async () => {
    const member = await portal.addMember({}, ['admin']);
    const page = await openBrowser();
    await page.goto(`${portal.issuer}/login`);
    await signInByEmail(page, member.email, portal.mailbox);
    await heading(page, 'Your apps');
    expect(await page.textContent('main')).to.include(member.fallbackUsername);
    await expectAccessible(page, 'home-without-username');
    await click(page, 'Choose a username');
    await expectAccessible(page, 'account-names');
    for (const [name, value] of Object.entries({ givenName: 'Zoë', familyName: '李', username: 'zoe' }))
      await page.fill(`[name=${name}]`, value);
    await press(page, 'Save');
    await page.getByText('Saved.').waitFor();
    await page.goto(portal.issuer);
    expect(await page.textContent('main')).not.to.include('Choose a username');

    await addAuthenticator(page);
    await page.goto(`${portal.issuer}/admin`);
    await press(page, 'Add a passkey');
    await click(page, 'I have saved them');
    await page.goto(`${portal.issuer}/admin/members/${member.id}`);
    await expectAccessible(page, 'admin-member-names');
    await page.fill('[name=familyName]', 'Li');
    await press(page, 'Save');
    await page.getByText('Saved.').waitFor();
    expect(await claimsOf(member)).to.include({
      given_name: 'Zoë',
      family_name: 'Li',
      preferred_username: 'zoe',
    });
  });
});
