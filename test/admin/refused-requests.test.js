import { createHmac } from 'node:crypto';
import { expect } from 'chai';
import { withAdvice } from '../../src/systems/access/refusal-advice.ts';
import { nearMiss, safeToKeep } from '../../src/systems/access/sent-text.ts';
import { unique, usePortal } from '../support/portal.js';
import { command, commandJson } from '../support/process.js';

describe('refused requests', () => {
  const portal = usePortal();
  let agent;
  before(async () => (agent = await portal.signedIn()));

  const told = async ({ id }) =>
    withAdvice(await portal.clients.get(id), await portal.refusedRequests.of(id));
  const kept = async (app) => (await told(app)).map(({ kind, sent }) => `${kind}: ${sent}`);
  const post = (app, form, path = '/token') =>
    fetch(portal.issuer + path, {
      method: 'POST',
      body: new URLSearchParams({ client_id: app.id, client_secret: app.secret, ...form }),
    });
  const own = { grant_type: 'client_credentials' };
  const machine = { grants: 'client_credentials', scopes: 'door:open', redirectUris: '' };
  const visiting = (extra) => (app) => app.visit(agent, extra);
  const posting = (form, path) => (app) => post(app, form, path);

  for (const [expected, settings, act] of [
    ['redirect-uri: https://a.test/?k=***', {}, visiting({ redirect_uri: 'https://a.test/?k=hush' })],
    [
      'logout-uri: https://a.test/bye',
      {},
      (app) => agent.get(`/session/end?client_id=${app.id}&post_logout_redirect_uri=https://a.test/bye`),
    ],
    ['secret: ', machine, posting({ ...own, client_secret: 'hush' })],
    ['auth-method: no secret', machine, posting({ ...own, client_secret: '' })],
    ['auth-method: a secret', { public: true }, posting({ ...own, client_secret: 'hush' })],
    ['scope: laser offline_access', {}, visiting({ scope: 'openid offline_access laser' })],
    ['own-scope: laser', machine, posting({ ...own, scope: 'door:open laser' })],
    ['own-scope: lathe', machine, posting({ ...own, scope: 'lathe' })],
    ['level: silver, where gold was needed', { minLevel: 'gold' }, visiting()],
    [
      'pkce: Authorization Server policy requires PKCE to be used for this request',
      { requirePkce: true },
      visiting({ code_challenge: undefined, code_challenge_method: undefined }),
    ],
    ['grant: client_credentials', {}, posting(own)],
    ['grant: password', {}, posting({ grant_type: 'password' })],
    ['grant: device_code', {}, posting({}, '/device/auth')],
    ['response-type: id_token', {}, visiting({ response_type: 'id_token' })],
    ['resource: https://api.test/', {}, visiting({ resource: 'https://api.test/' })],
    ['other: invalid_request: Pushed Authorization Request must be used', { requirePar: true }, visiting()],
  ]) {
    it(`keeps "${expected}"`, async () => {
      const app = await portal.addApp(settings);
      await act(app);
      expect(await kept(app)).to.deep.equal([expected]);
    });
  }

  it('keeps a member with no role, without saying who, and goes with the app', async () => {
    const app = await portal.addApp({}, []);
    await app.visit(agent);
    expect(await kept(app)).to.deep.equal(['no-role: ']);
    await portal.clients.remove(app.id);
    expect(await portal.refusedRequests.of(app.id)).to.deep.equal([]);
  });

  it("keeps DiscourseConnect's wrong signature and return URL", async () => {
    const settings = { protocol: 'discourse', redirectUris: 'https://forum.test/sso' };
    const { client, secret } = await portal.apps.add(unique('forum-'), settings, ['member']);
    const sso = btoa('nonce=1&return_sso_url=http://forum.test/sso');
    for (const key of ['wrong', secret]) {
      const sig = createHmac('sha256', key).update(sso).digest('hex');
      await agent.get(`/discourse/${client.id}?${new URLSearchParams({ sso, sig })}`);
    }
    expect(await kept(client)).to.have.members(['signature: ', 'return-url: http://forum.test/sso']);
  });

  it('keeps nothing of what a working app meets', async () => {
    const app = await portal.addApp();
    await app.signIn(agent);
    await app.visit(portal.agent());
    expect((await app.visit(portal.agent(), { prompt: 'none' })).error).to.equal('login_required');
    await post(app, { grant_type: 'authorization_code', code: 'spent', redirect_uri: app.redirectUri });
    expect(await kept(app)).to.deep.equal([]);
  });

  it('counts repeats in memory, saves them at cleanup, and forgets them after a week', async () => {
    const app = await portal.addApp(machine);
    const stored = () =>
      portal.db.rows('select times::int from refused_requests where client_id = $1', [app.id]);
    await app.ownToken('door:open laser');
    await kept(app);
    for (let count = 0; count < 4; count++) await app.ownToken('door:open laser');
    expect(await stored()).to.deep.equal([{ times: 1 }]);
    await portal.cleanup.run();
    expect(await stored()).to.deep.equal([{ times: 5 }]);
    await portal.db.run(`update refused_requests set last_at = last_at - interval '8 days'`);
    expect(await kept(app)).to.deep.equal([]);
    await portal.cleanup.run();
    expect(await stored()).to.deep.equal([]);
  });

  it('lets a flood neither write each time, nor grow, nor push out another kind', async () => {
    const app = await portal.addApp();
    const stray = (number) => app.visit(agent, { redirect_uri: `https://a.test/${number}` });
    await post(app, { ...own, client_secret: 'wrong' });
    for (let number = 0; number < 3; number++) await stray(number);
    await kept(app);
    for (let number = 3; number < 15; number++) await stray(number);
    const rows = await portal.db.rows('select sent from refused_requests where client_id = $1', [app.id]);
    expect(rows.map(({ sent }) => sent.slice(-2))).to.have.members(['', '/0', '/1', '/2']);
    expect(await kept(app)).to.deep.equal([
      ...[14, 13, 12].map((number) => `redirect-uri: https://a.test/${number}`),
      'secret: ',
    ]);
  });

  it('answers as usual when it cannot record', async () => {
    const app = await portal.addApp(machine);
    await portal.db.run('alter table refused_requests add constraint broken check (false) not valid');
    try {
      expect((await app.ownToken('door:open laser')).scope).to.equal('door:open');
      expect((await post(app, { ...own, client_secret: 'wrong' })).status).to.equal(401);
      expect(await kept(app)).to.deep.equal([]);
      expect(portal.logs.join()).to.include('could not keep a refused request');
    } finally {
      await portal.db.run('alter table refused_requests drop constraint broken');
    }
  });

  it('shows refused scopes at the terminal', async () => {
    const app = await portal.addApp();
    await app.signIn(agent, { scope: 'openid offline_access' });
    await kept(app);
    const explain = ['explain', agent.member.email, app.id];
    const [{ stdout }, { refused }] = await Promise.all([
      command(portal.env, ...explain),
      commandJson(portal.env, ...explain),
    ]);
    expect(stdout).to.include('Sent (unverified): offline_access').and.include('tick Stay signed in');
    expect(refused[0]).to.include({ kind: 'scope', sent: 'offline_access', times: 1, settled: false });
  });

  it('keeps no secret, and only short plain text', () => {
    for (const [sent, safe] of [
      ['https://me:hush@a.test/cb?a=hush&hush#hush', 'https://***@a.test/cb?a=***&***#***'],
      ['https://a.test/cb;jsessionid=hush', 'https://a.test/cb;jsessionid=***'],
      ['https%3A%2F%2Fa.test%3Fk%3Dhush', 'https%3A%2F%2Fa.test%3F***'],
      [`openid ${'s'.repeat(43)}`, 'openid ***'],
      ['https://\u0430.test/\0\u001b\ud800', 'https://\\u0430.test/\\u0000\\u001b\\ud800'],
    ])
      expect(safeToKeep(sent)).to.equal(safe);
    expect(safeToKeep('é/'.repeat(5000))).to.have.length(300);
  });

  it('names near misses, and no others', () => {
    const missed = (sent) => nearMiss(sent, ['https://other.test/', 'https://a.test/cb']).join();
    expect(missed('https://a.test/cb/')).to.equal('the slash at the end');
    expect(missed('http://a.test:8080/cb')).to.match(/^http and https.*,the port$/);
    expect(missed('https://www.a.test/CB')).to.equal('capital letters,"www."');
    expect(missed('https://a.test/cb?x=***')).to.equal('the part from ? or # on');
    const withQuery = ['https://a.test/cb?do=login'];
    expect(nearMiss('https://a.test/cb/?do=***', withQuery)).to.deep.equal(['the slash at the end']);
    expect(nearMiss('https://a.test/cb?do=***', withQuery).join()).to.include('shown as ***');
    expect(missed('https://a.test//cb')).to.equal('a doubled slash');
    expect(missed('https://a.test.evil.test/cb')).to.equal('');
  });
});
