import { expect } from 'chai';
import { ALL_WORK, NONE_WORK } from '../support/app.js';
import { unique, usePortal } from '../support/portal.js';
import { failure } from '../support/wait.js';

describe('permissions', () => {
  const portal = usePortal();
  let role, agent, app;
  beforeEach(async () => {
    role = (await portal.roles.add(unique('role-'))).name;
    agent = await portal.signedIn(await portal.addMember({ username: unique('user') }, [role]));
    app = await portal.addApp();
  });

  it("gives a client's ClaimSet to that client only, in the ID token and at userinfo", async () => {
    const grafana = await portal.addApp({}, []);
    await portal.allow(role, { scope: ['openid', 'email'], groups: ['viewer'] }, grafana);
    const tokens = await grafana.signIn(agent);
    expect(tokens.scope).to.equal('openid email');
    for (const claims of [tokens.claims(), await grafana.userinfo(tokens)]) {
      expect(claims).to.deep.include({ groups: ['viewer'], email: agent.member.email, email_verified: true });
      expect(claims).to.not.have.any.keys('name', 'scope');
    }
    const other = await app.signIn(agent);
    for (const claims of [other.claims(), await app.userinfo(other)]) {
      expect(claims)
        .to.include({ name: 'Test Member', preferred_username: agent.member.username })
        .and.not.have.property('groups');
    }
  });

  it('refuses a member without openid, plainly', async () => {
    const closed = await portal.addApp({}, []);
    await portal.allow(role, { scope: ['email'] }, closed);
    for (const scope of ['openid email', 'email']) {
      const page = await closed.visit(agent, { scope, nonce: undefined });
      expect([page.status, page.title]).to.deep.equal([403, "You don't have access to this app"]);
    }
    expect((await closed.visit(agent, { prompt: 'none' })).error).to.equal('access_denied');
  });

  it('shows a lost role at the next refresh, userinfo and introspection', async () => {
    await portal.allow(role, { scope: ['email:send'], groups: ['mailers'], quota: 5 }, app);
    const tokens = await app.signIn(agent, { scope: 'openid email:send door:open' });
    expect(tokens.scope).to.equal('openid email:send');
    await portal.roles.revoke(role, agent.member.id);
    const refreshed = await app.refresh(tokens);
    expect(refreshed.scope).to.equal('openid');
    expect(refreshed.claims()).to.deep.include({ groups: [] }).and.not.have.property('quota');
    expect(await app.userinfo(tokens)).to.deep.equal({ sub: agent.member.id, groups: [] });
    for (const token of [tokens.access_token, tokens.refresh_token])
      expect((await app.introspect(token)).scope).to.equal('openid');
  });

  it('reads permissions again at code exchange', async () => {
    const limited = await portal.addApp({}, [role]);
    const [tokens, page] = [await limited.signIn(agent), await limited.visit(agent)];
    await portal.roles.revoke(role, agent.member.id);
    expect((await failure(page.exchange(page))).error).to.equal('invalid_grant');
    expect(await limited.working(tokens)).to.deep.equal(NONE_WORK);
  });

  it("unites arrays; otherwise the client's own ClaimSet wins, then the latest", async () => {
    await portal.allow(role, { groups: ['a', 'b'], tier: 'own' }, app);
    await portal.allow(role, { groups: ['b', 'c'], tier: 'general', colour: 'first' });
    await portal.allow(role, { colour: 'second', 'https://example.org/nested': { deep: [1] } });
    const claims = (await app.signIn(agent)).claims();
    expect(claims.groups).to.have.members(['a', 'b', 'c']).and.length(3);
    expect(claims).to.deep.include({
      tier: 'own',
      colour: 'second',
      'https://example.org/nested': { deep: [1] },
    });
  });

  it('narrows claims with the scope of a refresh', async () => {
    const narrow = await app.refresh(await app.signIn(agent), { scope: 'openid' });
    expect(narrow.claims()).to.not.have.property('email');
    expect(await app.userinfo(narrow))
      .to.include({ sub: agent.member.id })
      .and.not.have.any.keys('email', 'name');
  });

  it('gives a disabled member nothing, and brings nothing back when they are enabled', async () => {
    await portal.allow(role, { scope: ['offline_access'] });
    const tokens = await app.signIn(agent, { scope: 'openid offline_access' });
    for (const disabled of [true, false]) {
      await portal.membership.setDisabled(agent.member.id, disabled);
      expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
      expect((await agent.get('/')).title).to.equal('Sign in');
    }
  });

  it('gives nothing once the leave date has passed', async () => {
    await portal.membership.update(agent.member.id, { leaveDate: portal.clock.today() });
    const tokens = await app.signIn(agent);
    expect(await app.working(tokens)).to.deep.equal(ALL_WORK);
    await portal.db.run('update members set leave_date = leave_date - 1 where id = $1', [agent.member.id]);
    expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
    expect((await agent.get('/')).title).to.equal('Sign in');
  });

  it('lets a role lapse after its last day', async () => {
    const laser = await portal.addApp({}, [role]);
    await portal.membership.grantRole(role, agent.member.id, portal.clock.today());
    expect((await laser.visit(agent, { prompt: 'none' })).error).to.equal(undefined);
    portal.advance('25h');
    expect((await laser.visit(agent, { prompt: 'none' })).error).to.equal('access_denied');
  });

  for (const [json, message] of [
    ['{"sub": "x"}', 'sets "sub" itself'],
    ['{"Email": "x"}', 'sets "Email" itself'],
    ['{"__proto__": {}}', 'itself'],
    ['{"scopes": ["openid"]}', 'Write "scope"'],
    ['{"scope": [1]}', 'not a scope'],
    ['[]', 'JSON object'],
    ['{“a”: 1}', 'curly quotes'],
    ['{"a": "\\u0000"}', 'cannot be stored'],
    ['{"a": [[[[[[1]]]]]]}', 'nested'],
  ]) {
    it(`refuses the ClaimSet ${json}`, async () => {
      expect((await failure(portal.apps.addClaimSet(role, json))).message).to.include(message);
    });
  }
});
