import { expect } from 'chai';
import fc from 'fast-check';
import { explain } from '../../src/systems/access/explain.ts';
import { goldAgent } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { command, commandJson } from '../support/process.js';
import { addProxiedApp } from '../support/proxy.js';

const ROLES = ['red', 'green', 'blue'];
const SCOPES = ['profile', 'email', 'offline_access', 'laser:use'];

describe('Explain', () => {
  const portal = usePortal();
  before(() => Promise.all(ROLES.map((role) => portal.roles.add(role))));
  beforeEach(() => portal.db.run('delete from claim_sets'));

  it('equals the issued claims and scopes, for random roles and ClaimSets', async () => {
    const [agent, app, other] = [
      await portal.signedIn(),
      await portal.addApp({}, []),
      await portal.addApp({}, []),
    ];
    const value = fc.oneof(
      fc.subarray(['a', 'b', 'c']),
      fc.integer(),
      fc.boolean(),
      fc.record({ x: fc.nat() }),
    );
    const claimSet = fc.record({
      role: fc.constantFrom('member', ...ROLES),
      client: fc.constantFrom(undefined, app, other),
      claims: fc.record(
        { scope: fc.subarray(['openid', 'openid', ...SCOPES]), groups: value, quota: value },
        { requiredKeys: ['scope'] },
      ),
    });
    const held = fc.array(fc.tuple(fc.constantFrom(...ROLES), fc.constantFrom(null, null, '2020-01-01')), {
      maxLength: 4,
    });
    const outcomes = new Set();

    const agrees = async (sets, roles, more) => {
      await Promise.all(['claim_sets', 'member_roles'].map((table) => portal.db.run(`delete from ${table}`)));
      for (const { role, claims, client } of sets) await portal.allow(role, claims, client);
      for (const [role, until] of roles) await portal.membership.grantRole(role, agent.member.id, until);
      const [catalog, asked] = [await portal.catalog.current(), ['openid', ...more]];
      const told = explain(
        await portal.members.get(agent.member.id),
        catalog.clients.get(app.id),
        catalog,
        portal.clock,
        asked,
      );
      const page = await app.visit(agent, { scope: asked.join(' ') });
      expect(told.allowed).to.equal(Boolean(page.arrived));
      outcomes.add(told.allowed);
      if (!told.allowed) return;

      const tokens = await page.exchange(page);
      const protocolClaims = ['iss', 'aud', 'exp', 'iat', 'nonce', 'acr', 'amr', 'auth_time', 'at_hash'];
      expect(
        Object.fromEntries(
          Object.entries(tokens.claims()).filter(([name]) => !protocolClaims.includes(name)),
        ),
      ).to.deep.equal(told.claims);
      expect(await app.userinfo(tokens)).to.deep.equal(told.claims);
      expect(tokens.scope.split(' ')).to.have.members(told.scopes);
    };
    await fc.assert(
      fc.asyncProperty(fc.array(claimSet, { maxLength: 6 }), held, fc.subarray(SCOPES), agrees),
      { numRuns: 60 },
    );
    expect([...outcomes]).to.have.members([true, false]);
  });

  it('equals the headers that an app behind a proxy is sent', async () => {
    const [admin, app] = [await goldAgent(portal), await addProxiedApp(portal, { remoteUser: 'email' }, [])];
    const agent = await portal.signedIn(await portal.addMember({ name: 'Zoé P' }));
    const ask = async () =>
      (await admin.get(`/admin/explain?member=${agent.member.email}&client=${app.id}&scope=laser:use`)).text;
    await portal.allow('blue', { scope: ['openid', 'profile', 'laser:use'], groups: ['a,b'], quota: 1 }, app);
    expect(await ask())
      .to.include('cannot sign in')
      .and.include('blue');
    expect((await app.start(agent)).arrived).to.equal(undefined);

    await portal.membership.grantRole('blue', agent.member.id);
    await app.signIn(agent);
    const { claims, scopes } = await commandJson(portal.env, 'explain', agent.member.email, app.id);
    const told = Object.entries(claims).map(([name, value]) => [name.toLowerCase(), value]);
    expect((await app.ask(agent)).remote).to.deep.equal({
      ...Object.fromEntries(told),
      'remote-level': 'silver',
    });
    expect(scopes).to.deep.equal(['openid', 'profile']);
    expect(await ask())
      .to.match(/Remote-Groups: "a%2Cb" ?From blue/)
      .and.include('do not get the scope email');
  });

  it('says what is missing, and then which role gave what, on the page and at the terminal', async () => {
    const [admin, app] = [await goldAgent(portal), await portal.addApp({ name: 'Grafana' }, [])];
    const member = await portal.addMember({ name: 'Zoë Q' });
    const ask = async () => (await admin.get(`/admin/explain?member=zoë&client=${app.id}`)).text;
    expect(await ask()).to.include('nobody may use it yet');

    const { id } = await portal.allow('red', { scope: ['openid', 'email'], groups: ['viewer'] }, app);
    await portal.membership.grantRole('red', member.id, '2020-01-01');
    expect(await ask())
      .to.include('Zoë Q cannot sign in to Grafana')
      .and.include('red lapsed after 2020-01-01');

    await portal.membership.grantRole('red', member.id);
    expect(await ask())
      .to.match(/groups: \["viewer"\] ?From red \(ClaimSet/)
      .and.include('do not get the scope profile');
    expect((await command(portal.env, 'explain', member.email, app.id)).stdout).to.match(
      /groups +\["viewer"\] +role red/,
    );
    const json = await commandJson(portal.env, 'explain', member.email, app.id);
    expect([json.allowed, json.sources.claims.groups[0].id]).to.deep.equal([true, id]);
  });
});
