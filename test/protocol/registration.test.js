import { expect } from 'chai';
import * as oidc from 'openid-client';
import { App } from '../support/app.js';
import { goldAgent } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { commandJson } from '../support/process.js';
import { useSite } from '../support/site.js';
import { failure, times, until } from '../support/wait.js';

describe('dynamic registration', () => {
  const portal = usePortal({ DYNAMIC_REGISTRATION: 'true' });
  const site = useSite();
  const redirectUri = 'https://newcomer.test/callback';

  async function register(metadata, initialAccessToken) {
    const options = {
      initialAccessToken: initialAccessToken ?? (await portal.registration.issueToken()),
      execute: [oidc.allowInsecureRequests],
    };
    const config = await oidc.dynamicClientRegistration(
      new URL(portal.issuer),
      { redirect_uris: [redirectUri], client_name: 'Newcomer', ...metadata },
      undefined,
      options,
    );
    const { client_id, client_secret } = config.clientMetadata();
    return Object.assign(await App.connect(portal.issuer, client_id, client_secret), { redirectUri });
  }

  it("needs an admin's say and the member's consent, whatever the general ClaimSets allow", async () => {
    const admin = await goldAgent(portal);
    await portal.allow('member', { scope: ['openid'] });
    const app = await register(
      {},
      (await (await admin.get('/admin/clients')).press('Let an app register itself')).find(
        '#registration-token',
      ),
    );
    expect((await app.visit(admin)).status).to.equal(403);

    await (await admin.get(`/admin/clients/${app.id}`)).press('Save', { roles: 'member', consent: [] });
    const page = await app.visit(admin);
    expect(page.text).to.include('It is at newcomer.test');
    expect((await page.exchange(await page.press('Allow'))).claims().sub).to.equal(admin.member.id);
    expect(await portal.dump()).not.to.include(app.secret);
    expect(
      (await app.introspect((await (await portal.addApp()).signIn(admin)).access_token)).active,
    ).to.equal(false);
  });

  it('takes each initial token once, within a week, and nothing without one', async () => {
    const [{ token }, stale] = [
      await commandJson(portal.env, 'client', 'registration-token'),
      await portal.registration.issueToken(),
    ];
    const refused = (error) => void expect(error.status).to.be.oneOf([400, 401]);
    expect((await times(6, () => register({}, token).catch(refused))).filter(Boolean)).to.have.length(1);
    portal.advance('8d');
    for (const bad of ['wrong', stale]) expect((await failure(register({}, bad))).status).to.equal(401);
  });

  it('refuses what only an admin may set, without spending the token', async () => {
    const token = await portal.registration.issueToken();
    for (const metadata of [
      { grant_types: ['client_credentials'] },
      { response_types: ['id_token'] },
      { client_name: 'x'.repeat(101) },
    ]) {
      expect((await failure(register(metadata, token))).error).to.equal('invalid_client_metadata');
    }
    const app = await register({ minLevel: 'plastic', scope: 'members:write' }, token);
    expect(await portal.clients.get(app.id)).to.deep.include({
      minLevel: 'bronze',
      scopes: [],
      consent: true,
    });
  });

  it('answers with what it stored', async () => {
    const response = await fetch(`${portal.issuer}/reg`, {
      method: 'POST',
      headers: {
        authorization: `Bearer ${await portal.registration.issueToken()}`,
        'content-type': 'application/json',
      },
      body: JSON.stringify({
        redirect_uris: [redirectUri],
        client_name: ' Newcomer ',
        grant_types: [],
        response_types: [],
        id_token_signed_response_alg: 'ES256',
      }),
    });
    const answer = await response.json();
    const { grants, name, secretHash } = await portal.clients.get(answer.client_id);
    expect(answer).to.deep.include({
      grant_types: grants,
      response_types: ['code'],
      client_name: name,
      id_token_signed_response_alg: 'ES256',
      authorization_signed_response_alg: 'ES256',
    });
    expect(answer.client_secret).to.be.a('string').and.not.equal(secretHash);
  });

  it('sends nothing to a private address for such a client', async () => {
    const [app, agent] = [
      await register({ backchannel_logout_uri: `${site.url}/internal` }),
      await portal.signedIn(),
    ];
    await portal.apps.letInOnly(app.id, ['member']);
    await (await app.visit(agent)).press('Allow');
    await agent.send('/logout');
    const { lastError } = await until(() =>
      portal.db.row('select last_error from outbox where last_error is not null'),
    );
    expect([lastError.includes('special-use'), site.posts]).to.deep.equal([true, []]);
  });
});
