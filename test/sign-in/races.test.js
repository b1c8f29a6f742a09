import { once } from 'node:events';
import { request } from 'node:http';
import { expect } from 'chai';
import pg from 'pg';
import { NONE_WORK } from '../support/app.js';
import { goldAgent } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { times, until } from '../support/wait.js';

describe('rights that change while a request is under way', () => {
  const portal = usePortal();

  /** Sends the headers, lets `meanwhile` finish, and only then sends the body. */
  async function sendLate(method, path, headers, body, meanwhile) {
    const sent = request(portal.issuer + path, { method, headers: { ...headers, expect: '100-continue' } });
    const answered = once(sent, 'response');
    await once(sent, 'continue');
    // Behind any read that the headers have started.
    await portal.agent().get('/.well-known/openid-configuration');
    await meanwhile();
    sent.end(body);
    return (await answered)[0].resume();
  }

  async function postLate(agent, path, values, meanwhile, Form = URLSearchParams) {
    const form = new Form();
    for (const entry of Object.entries({ csrf: (await agent.cookie('csrf')).value, ...values }))
      form.append(...entry);
    const encoded = new Response(form);
    const headers = {
      cookie: await agent.jar.getCookieString(portal.issuer),
      'content-type': encoded.headers.get('content-type'),
    };
    return sendLate('POST', path, headers, await encoded.text(), meanwhile);
  }

  for (const Form of [URLSearchParams, FormData]) {
    it(`refuses a former admin whose ${Form.name} arrives after the role has gone`, async () => {
      await portal.addMember({}, ['admin']);
      const agent = await goldAgent(portal);
      const { id } = agent.member;
      const revoke = () => portal.roles.revoke('admin', id);
      const { statusCode } = await postLate(
        agent,
        `/admin/members/${id}/roles`,
        { role: 'admin' },
        revoke,
        Form,
      );
      expect([statusCode, (await portal.members.get(id)).roles]).to.deep.equal([403, []]);
    });
  }

  it('refuses an account form that arrives after the session has ended', async () => {
    const agent = await goldAgent(portal);
    const end = () => portal.sessions.endAllFor(agent.member.id);
    const { headers } = await postLate(agent, '/account/recovery-codes', {}, end);
    expect(headers.location).to.match(/^\/login/);
  });

  it('refuses an API body that arrives after its token was revoked', async () => {
    const app = await portal.addApp({ grants: 'client_credentials', scopes: 'members:write' }, []);
    const { access_token } = await app.ownToken('members:write');
    const { statusCode } = await sendLate(
      'PUT',
      '/api/v1/members/late',
      { authorization: `Bearer ${access_token}` },
      '{"email": "late@example.org"}',
      () => app.revoke(access_token),
    );
    expect([statusCode, await portal.members.findByExternalId('late')]).to.deep.equal([401, undefined]);
  });

  it('gives no offline access to a session that is being ended', async () => {
    const [agent, app] = [await portal.signedIn(), await portal.addApp()];
    await portal.allow('member', { scope: ['offline_access'] }, app);
    await app.signIn(agent);
    const ending = new pg.Client(portal.env.DATABASE_URL);
    await ending.connect();
    await ending.query('begin');
    await ending.query('select from sessions where member_id = $1 for update', [agent.member.id]);
    const visit = app.visit(agent, { scope: 'openid offline_access' });
    await until(() =>
      portal.db.row(
        `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`,
      ),
    );
    await ending.query('delete from sessions where member_id = $1', [agent.member.id]);
    await ending.query('commit');
    await ending.end();
    expect((await visit).error).to.equal('login_required');
    expect(await portal.db.rows('select from grants where client_id = $1', [app.id])).to.deep.equal([]);
  });

  it('yields one code for one approved charge, however often it is sent or resumed', async () => {
    const [agent, app] = [await portal.signedIn(), await portal.addApp({ detailTypes: '{"charge": "Pay"}' })];
    const { url, values } = (await app.visit(agent, { authorization_details: '[{"type":"charge"}]' })).form(
      'Allow',
    );
    const copies = await times(10, () => agent.copy());
    const pages = await Promise.all(copies.map((copy) => copy.post(url, values)));
    expect(pages.filter(({ arrived }) => arrived?.searchParams.has('code'))).to.have.length(1);
    expect(pages.filter(({ status }) => status >= 500)).to.deep.equal([]);
  });

  it('keeps a token revoked that was revoked while its member had no access', async () => {
    await portal.roles.add('laser');
    const [agent, app] = [
      await portal.signedIn(await portal.addMember({}, ['laser'])),
      await portal.addApp({}, ['laser']),
    ];
    const tokens = await app.signIn(agent);
    await portal.roles.revoke('laser', agent.member.id);
    await app.revoke(tokens.access_token);
    await portal.membership.grantRole('laser', agent.member.id);
    expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
  });

  it('writes no session cookie from a long poll, which could undo a step-up', async () => {
    const agent = await portal.signedIn();
    portal.advance('2m');
    const { headers, body } = await agent.get('/login/wait/none/status');
    expect([JSON.parse(body), headers.getSetCookie()]).to.deep.equal([{ changed: true }, []]);
  });
});
