import { expect } from 'chai';
import { apiCaller } from '../support/api.js';
import { ALL_WORK, App, NONE_WORK } from '../support/app.js';
import { enrolTotp, goldAgent, levelOf, totpCode } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { failure } from '../support/wait.js';

const OFFLINE = { scope: 'openid offline_access' };

describe('what has been taken away', () => {
  const portal = usePortal();

  /** A member's session, its tokens, offline tokens, and a sign-in that is approved but not collected. */
  async function giveAccess(agent) {
    const app = await portal.addApp();
    await portal.allow('member', { scope: ['offline_access'] }, app);
    const [tokens, offline] = [await app.signIn(agent), await app.signIn(agent, OFFLINE)];
    expect(offline.scope).to.include('offline_access');
    const waiting = await portal.agent().send('/login', { email: agent.member.email });
    const { link, code } = await portal.mailbox.take(agent.member.email);
    expect((await portal.agent().send(link, { code })).title).to.equal('Approved');
    expect([await app.working(tokens), await app.working(offline)]).to.deep.equal([ALL_WORK, ALL_WORK]);
    return async () => {
      await waiting.agent.get(waiting.url);
      return {
        session: await levelOf(agent),
        waiting: await levelOf(waiting.agent),
        tokens: await app.working(tokens),
        offline: await app.working(offline),
      };
    };
  }
  const NOTHING = { session: undefined, waiting: undefined, tokens: NONE_WORK, offline: NONE_WORK };

  it('leaves no passkey, TOTP, recovery code or session after a factor reset', async () => {
    const [admin, agent] = [await goldAgent(portal), await goldAgent(portal, [])];
    const { member, passkey } = agent;
    const { key } = await enrolTotp(portal, agent);
    const left = await giveAccess(agent);
    await admin.send(`/admin/members/${member.id}/reset-factors`, { checked: 'true' });
    expect(await left()).to.deep.equal(NOTHING);

    const finder = await portal.signedIn(member);
    for (const code of [totpCode(portal, key, 1), passkey.recoveryCodes[0]]) {
      const { status } = await finder.send('/login/code', { code });
      expect([status, await levelOf(finder)]).to.deep.equal([400, 'silver']);
    }
    const stranger = portal.agent();
    await passkey.signIn(stranger);
    expect(await levelOf(stranger)).to.equal(undefined);
  });

  it('leaves nothing after an admin ends all sessions and tokens, and spares other members', async () => {
    const [admin, agent] = [await goldAgent(portal), await portal.signedIn()];
    const left = await giveAccess(agent);
    await (await admin.get(`/admin/members/${agent.member.id}`)).press('End all sessions and tokens');
    expect(await left()).to.deep.equal(NOTHING);
    expect(await levelOf(admin)).to.equal('gold');
  });

  it('is not given back to a member who rejoins', async () => {
    const agent = await portal.signedIn(await portal.addMember({ leaveDate: portal.clock.today() }));
    const left = await giveAccess(agent);
    // Nothing is presented while they are away, so only the rejoining can end it.
    portal.advance('2d');
    await portal.membership.update(agent.member.id, { leaveDate: null });
    expect(await left()).to.deep.equal(NOTHING);
    expect(await levelOf(await portal.signedIn(agent.member))).to.equal('silver');
  });

  it('is not given back to a member who is enabled again', async () => {
    const agent = await portal.signedIn();
    const left = await giveAccess(agent);
    for (const disabled of [true, false]) await portal.membership.setDisabled(agent.member.id, disabled);
    expect(await left()).to.deep.equal(NOTHING);
  });

  it('is not inherited by a client that is added again', async () => {
    const settings = {
      grants: 'authorization_code refresh_token client_credentials',
      scopes: 'members:read',
    };
    const old = await portal.addApp(settings);
    const [tokens, own] = [await old.signIn(await portal.signedIn()), await old.ownToken('members:read')];
    const listing = async ({ access_token }) =>
      (await apiCaller(portal, access_token)('GET', '/members')).status;
    expect([await old.working(tokens), await listing(own)]).to.deep.equal([ALL_WORK, 200]);

    await portal.clients.remove(old.id);
    const { secret } = await portal.apps.add(old.id, { ...settings, redirectUris: old.redirectUri }, [
      'member',
    ]);
    const again = await App.connect(portal.issuer, old.id, secret);
    expect([await again.working(tokens), await listing(own)]).to.deep.equal([NONE_WORK, 401]);
    expect(await listing(await again.ownToken('members:read'))).to.equal(200);
  });

  /** A signed-in member who has these scopes at an app through a role, and the way to lose it. */
  async function holderOf(scope) {
    const [role, app] = [unique('role-'), await portal.addApp()];
    await portal.roles.add(role);
    await portal.allow(role, { scope }, app);
    const agent = await portal.signedIn(await portal.addMember({}, [role]));
    return { app, agent, loseRole: () => portal.roles.revoke(role, agent.member.id) };
  }

  it('ends an offline grant along with offline_access', async () => {
    const { app, agent, loseRole } = await holderOf(['offline_access']);
    const [tokens, offline] = [await app.signIn(agent), await app.signIn(agent, OFFLINE)];
    expect(await app.working(offline)).to.deep.equal(ALL_WORK);
    await loseRole();
    expect([await app.working(offline), await app.working(tokens)]).to.deep.equal([NONE_WORK, ALL_WORK]);
  });

  it("drops a lost scope from a member's token", async () => {
    const { app, agent, loseRole } = await holderOf(['door:open']);
    const tokens = await app.signIn(agent, { scope: 'openid door:open' });
    expect((await app.introspect(tokens.access_token)).scope).to.include('door:open');
    await loseRole();
    expect((await app.introspect(tokens.access_token)).scope).to.equal('openid');
  });

  it("drops a removed scope from a client's token", async () => {
    const app = await portal.addApp({ grants: 'client_credentials', scopes: 'members:read door:open' }, []);
    const { access_token } = await app.ownToken('members:read door:open');
    const call = apiCaller(portal, access_token);
    expect((await call('GET', '/members')).status).to.equal(200);
    await portal.apps.update(app.id, { scopes: 'door:open' });
    expect((await call('GET', '/members')).status).to.equal(403);
    expect(await app.introspect(access_token)).to.include({ active: true, scope: 'door:open' });
  });

  it("refuses a client's old secret once it has a new one", async () => {
    const app = await portal.addApp({ grants: 'client_credentials', scopes: 'door:open' }, []);
    expect((await app.ownToken('door:open')).scope).to.equal('door:open');
    await portal.apps.update(app.id, {}, { newSecret: true });
    expect((await failure(app.ownToken('door:open'))).status).to.equal(401);
  });
});
