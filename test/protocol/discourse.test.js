import { createHmac } from 'node:crypto';
import { expect } from 'chai';
import { readDiscourseRequest } from '../../src/systems/access/discourse.ts';
import { signInByEmail, useChromium } from '../support/chromium.js';
import { unique, usePortal } from '../support/portal.js';
import { useSite } from '../support/site.js';
import { failure } from '../support/wait.js';

const RETURN_URL = 'https://forum.test/session/sso_login';

describe('DiscourseConnect', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  const site = useSite();

  async function addForum(settings, roles = ['member']) {
    const { client, secret } = await portal.apps.add(
      unique('forum-'),
      { protocol: 'discourse', redirectUris: RETURN_URL, ...settings },
      roles,
    );
    const sign = (text) => createHmac('sha256', secret).update(text).digest('hex');
    const url = (returnUrl = client.redirectUris[0]) => {
      // Ruby's base64 breaks its lines.
      const sso = btoa(new URLSearchParams({ nonce: 'n0nce', return_sso_url: returnUrl })).replace(
        /.{1,60}/g,
        '$&\n',
      );
      return `${portal.issuer}/discourse/${client.id}?${new URLSearchParams({ sso, sig: sign(sso) })}`;
    };
    const read = ({ searchParams }) => {
      expect(searchParams.get('sig')).to.equal(sign(searchParams.get('sso')));
      return Object.fromEntries(new URLSearchParams(atob(searchParams.get('sso'))));
    };
    return {
      id: client.id,
      secret,
      url,
      read,
      signIn: async (agent) => read((await agent.get(url())).arrived),
    };
  }

  it("verifies Discourse's published example", () => {
    const sso = 'bm9uY2U9Y2I2ODI1MWVlZmI1MjExZTU4YzAwZmYxMzk1ZjBjMGI=\n';
    const sig = '2828aa29899722b35a2f191d34ef9b3ce695e0e6eeec47deb46d588d70c7cb56';
    expect(
      readDiscourseRequest({ redirectUris: [RETURN_URL] }, 'd836444a9e4084d5b224a60c208dce14', sso, sig)
        .nonce,
    ).to.equal('cb68251eefb5211e58c00ff1395f0c0b');
  });

  it('signs a member in through a browser, and audits it', async () => {
    const [forum, page] = [await addForum({ redirectUris: site.callback }), await newBrowser()];
    const member = await portal.addMember({ name: '李&admin=true', username: 'li', externalId: '17' });
    await page.goto(forum.url());
    await signInByEmail(page, member.email, portal.mailbox);
    await page.waitForURL(`${site.callback}**`);
    expect(forum.read(new URL(page.url())))
      .to.include({
        nonce: 'n0nce',
        external_id: '17',
        email: member.email,
        name: member.name,
        username: 'li',
        admin: 'false',
      })
      .and.not.have.property('require_activation');
    expect((await portal.auditLog.search({ clientId: forum.id })).entries[0].event).to.equal('app.sign-in');
    expect(await portal.dump()).not.to.include(forum.secret);
  });

  it('still takes a group away once its role has been deleted', async () => {
    await portal.roles.add('board');
    const [forum, agent] = [await addForum(), await portal.signedIn(await portal.addMember({}, ['board']))];
    await portal.allow('board', { groups: ['boardroom'] }, forum);
    expect(await forum.signIn(agent)).to.include({ add_groups: 'boardroom', remove_groups: '' });
    await portal.roles.remove('board');
    expect(await forum.signIn(agent)).to.include({ add_groups: '', remove_groups: 'boardroom' });
  });

  it('gives and takes away groups and rights with roles', async () => {
    await portal.roles.add('mods');
    const [forum, agent] = [await addForum(), await portal.signedIn(await portal.addMember({}, ['mods']))];
    await portal.allow('mods', { groups: ['staffroom'], moderator: true }, forum);
    await portal.allow('member', { groups: ['members'] }, forum);
    expect(await forum.signIn(agent)).to.include({
      external_id: agent.member.id,
      add_groups: 'staffroom,members',
      remove_groups: '',
      moderator: 'true',
    });
    await portal.roles.revoke('mods', agent.member.id);
    expect(await forum.signIn(agent)).to.include({
      groups: 'members',
      remove_groups: 'staffroom',
      moderator: 'false',
    });
  });

  it("asks the forum to prove an address that we have not, and lets nobody take another's id", async () => {
    const [forum, agent] = [await addForum(), await portal.signedIn()];
    await portal.membership.update(agent.member.id, { email: `${unique('new-')}@example.org` });
    expect((await forum.signIn(agent)).require_activation).to.equal('true');
    expect((await failure(portal.addMember({ externalId: agent.member.id }))).message).to.include(
      "another member's id",
    );
  });

  it('refuses a wrong signature or return URL, with no redirect', async () => {
    const [forum, other, agent] = [await addForum(), await addForum(), await portal.signedIn()];
    for (const [url, status] of [
      [other.url().replace(other.id, forum.id), 403],
      [forum.url().replace(/&sig=.*/, ''), 403],
      [forum.url('https://evil.test/session/sso_login'), 400],
      [forum.url(`${RETURN_URL}/../x`), 400],
      [forum.url().replace(forum.id, (await portal.addApp()).id), 404],
      [`/auth?client_id=${forum.id}&response_type=code&scope=openid`, 400],
    ]) {
      expect((await agent.get(url, { follow: false })).status, url).to.equal(status);
    }
  });

  it('takes a respelled group for the same one', async () => {
    const [forum, agent] = [await addForum(), await portal.signedIn()];
    await portal.allow('admin', { groups: ['Laser'] }, forum);
    const { id } = await portal.allow('member', { groups: ['Laser'] }, forum);
    await forum.signIn(agent);
    await portal.apps.updateClaimSet(id, '{"groups": ["laser", "LASER"]}');
    expect(await forum.signIn(agent)).to.include({ add_groups: 'laser', remove_groups: '' });
    await portal.claimSets.remove(id);
    expect((await forum.signIn(agent)).remove_groups.toLowerCase()).to.equal('laser');
  });

  it('returns to any signed page on its own site, once an admin allows that', async () => {
    const [forum, other, agent] = [await addForum(), await addForum(), await portal.signedIn()];
    const statusOf = async (url) => (await agent.get(url, { follow: false })).status;
    const page = 'https://forum.test/t/laser?page=2';
    expect(await statusOf(forum.url(page))).to.equal(400);
    await portal.apps.update(forum.id, { anyReturnUrl: true });
    const { arrived } = await agent.get(forum.url(`${page}&sso=stale#post-3`));
    expect([arrived.href.split('&')[0], arrived.hash]).to.deep.equal([page, '#post-3']);
    expect(forum.read(arrived).email).to.equal(agent.member.email);

    expect(await statusOf(other.url(page).replace(other.id, forum.id))).to.equal(403);
    for (const elsewhere of [
      'http://forum.test/t',
      'https://forum.test:8443/t',
      'https://forum.test.other.test/t',
      'https://forum.test@other.test/t',
      'https://someone@forum.test/t',
      'blob:https://forum.test/t',
      '/t',
    ])
      expect(await statusOf(forum.url(elsewhere)), elsewhere).to.equal(400);
    expect((await failure(portal.addApp({ anyReturnUrl: true }))).message).to.include(
      'Only DiscourseConnect',
    );
  });

  it('refuses a member with no access, no email scope, or too low a level', async () => {
    const [agent, closed] = [await portal.signedIn(), await addForum({}, [])];
    expect((await agent.get(closed.url())).status).to.equal(403);
    await portal.allow('member', { scope: ['openid'] }, closed);
    expect((await agent.get(closed.url())).status).to.equal(403);
    expect((await agent.get((await addForum({ minLevel: 'gold' })).url())).title).to.equal(
      'Add a second step',
    );
  });
});
