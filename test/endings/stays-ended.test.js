import { expect } from 'chai';
import { ALL_WORK, App, NONE_WORK } from '../support/app.js';
import { TestPortal, unique, usePortal } from '../support/portal.js';

describe('what has ended stays ended', () => {
  const portal = usePortal({ ACCESS_TOKEN_TTL: '1d' });
  let role, app, agent, tokens, extra;
  beforeEach(async () => {
    role = (await portal.roles.add(unique('role-'))).name;
    app = await portal.addApp({}, [role]);
    extra = await portal.allow(role, { scope: ['offline_access', 'laser:use'] }, app);
    agent = await portal.signedIn(await portal.addMember({}, [role]));
    tokens = await app.signIn(agent, { scope: 'openid offline_access laser:use' });
  });
  const setScopes = (...scope) => portal.apps.updateClaimSet(extra.id, JSON.stringify({ scope }));

  const thereAndBack = {
    'a minimum level': [
      () => portal.apps.update(app.id, { minLevel: 'gold' }),
      () => portal.apps.update(app.id, { minLevel: 'bronze' }),
    ],
    'a role': [
      () => portal.roles.revoke(role, agent.member.id),
      () => portal.membership.grantRole(role, agent.member.id),
    ],
    'a role that lapsed': [
      () => portal.membership.grantRole(role, agent.member.id, '2020-01-01'),
      () => portal.membership.grantRole(role, agent.member.id),
    ],
    'a role, by import': [
      () => portal.roles.revoke(role, agent.member.id),
      () =>
        portal.memberImport.apply(Buffer.from(`email,roles\n${agent.member.email},${role}`), {}, () => {}),
    ],
    'who may use the app': [
      () => portal.apps.letInOnly(app.id, []),
      () => portal.apps.letInOnly(app.id, [role]),
    ],
    offline_access: [() => setScopes('laser:use'), () => setScopes('laser:use', 'offline_access')],
  };
  for (const [name, steps] of Object.entries(thereAndBack)) {
    it(`when ${name} is taken away and given back`, async () => {
      for (const step of steps) await step();
      expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
      expect(await app.working(await app.signIn(agent))).to.deep.equal(ALL_WORK);
    });
  }

  it('when one scope is, and the rest goes on working', async () => {
    await setScopes('offline_access');
    await setScopes('offline_access', 'laser:use');
    expect((await app.refresh(tokens)).scope).to.equal('openid offline_access');
  });

  it("for a client's own tokens, after a new secret", async () => {
    const machine = await portal.addApp({ grants: 'client_credentials', scopes: 'members:read' }, []);
    const isActive = async ({ access_token }) => (await app.introspect(access_token)).active;
    const old = await machine.ownToken('members:read');
    await portal.apps.update(machine.id, { name: 'Renamed' });
    expect(await isActive(old)).to.equal(true);
    const { secret } = await portal.apps.update(machine.id, {}, { newSecret: true });
    const renewed = await (await App.connect(portal.issuer, machine.id, secret)).ownToken('members:read');
    expect([await isActive(old), await isActive(renewed)]).to.deep.equal([false, true]);
  });

  it("when a client's scope, resource or refresh grant is", async () => {
    const resource = 'https://door.test/api';
    const full = {
      grants: 'authorization_code refresh_token client_credentials',
      scopes: 'a b',
      resources: resource,
    };
    const both = await portal.addApp(full);
    const [own, forDoor] = [await both.ownToken('a b'), await both.ownToken('a', { resource })];
    const members = await both.signIn(agent, { resource });
    await portal.apps.update(both.id, {
      grants: 'authorization_code client_credentials',
      scopes: 'a',
      resources: '',
    });
    await portal.apps.update(both.id, full);
    expect((await both.introspect(own.access_token)).scope).to.equal('a');
    expect((await both.introspect(forDoor.access_token)).active).to.equal(false);
    expect(await both.working(members)).to.deep.equal(NONE_WORK);
    expect((await both.introspect((await both.ownToken('a b', { resource })).access_token)).scope).to.equal(
      'a b',
    );
  });

  it('for a setup link, once there has been an admin', async () => {
    const fresh = await new TestPortal().start();
    try {
      const link = await fresh.operatorLinks.setupLink();
      const { id } = await fresh.addMember({ leaveDate: '2020-01-01' }, ['admin']);
      await fresh.roles.revoke('admin', id);
      expect((await fresh.agent().get(link)).status).to.equal(410);
      expect((await fresh.agent().get(await fresh.operatorLinks.setupLink())).status).to.equal(200);
    } finally {
      await fresh.stop();
    }
  });
});
