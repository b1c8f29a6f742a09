import { expect } from 'chai';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import * as oidc from 'openid-client';
import { giveFob, useStation } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { command } from '../support/process.js';
import { useSite } from '../support/site.js';
import { until } from '../support/wait.js';

describe('back-channel logout, to an app on a private address', () => {
  const portal = usePortal();
  const station = useStation(portal);
  const site = useSite();
  let app, agent, tokens;
  beforeEach(async () => {
    app = await portal.addApp({ minLevel: 'plastic', backchannelLogoutUri: `${site.url}/logout` });
    agent = await portal.signedIn();
    tokens = await app.signIn(agent);
  });

  async function received() {
    const { form } = await until(() => site.posts.find(({ status }) => status === 200), 'a logout token');
    const checks = { issuer: portal.issuer, audience: app.id, typ: 'logout+jwt' };
    return (
      await jwtVerify(form.get('logout_token'), createRemoteJWKSet(new URL(app.endpoints.jwks_uri)), checks)
    ).payload;
  }

  for (const [route, end] of Object.entries({
    'the portal': async () => agent.send('/logout'),
    'another app': async () =>
      (await agent.get(oidc.buildEndSessionUrl((await portal.addApp()).config))).press('Sign out'),
    'the session list': async () =>
      (await portal.signedIn(agent.member)).send('/account/sessions/end-others'),
    'someone else signing in': async () =>
      station.tap(agent, await giveFob(portal, await portal.addMember())),
    'the terminal': () => command(portal.env, 'member', 'disable', agent.member.email),
    'a leave date': () => portal.membership.update(agent.member.id, { leaveDate: '2020-01-01' }),
    deletion: () => portal.personalData.erase(agent.member),
  })) {
    it(`is sent when the session is ended by ${route}`, async () => {
      await end();
      expect(tokens.claims().sid).to.be.a('string');
      expect(await received())
        .to.include({ sub: agent.member.id, sid: tokens.claims().sid })
        .and.have.property('events');
    });
  }

  it('is sent to an app with offline access when the member is disabled', async () => {
    await portal.allow('member', { scope: ['offline_access'] }, app);
    await app.signIn(agent, { scope: 'openid offline_access' });
    await agent.send('/logout');
    await received();
    site.posts = [];
    await portal.membership.setDisabled(agent.member.id, true);
    expect(await received())
      .to.include({ sub: agent.member.id })
      .and.not.have.property('sid');
  });

  for (const status of [503, 408, 429]) {
    it(`is tried again while the app answers ${status}`, async () => {
      site.status = status;
      expect((await agent.send('/logout')).title).to.equal('You are signed out');
      await until(() => portal.db.row('select from outbox where last_error is not null'));
      site.status = 200;
      portal.advance('1m');
      expect((await received()).sid).to.equal(tokens.claims().sid);
    });
  }

  it('is given up when the app answers 400', async () => {
    site.status = 400;
    await agent.send('/logout');
    const failed = await until(async () => (await portal.outbox.failures())[0]);
    expect(failed).to.include({ recipient: app.id, attempts: 1, expired: true });
    expect(failed.lastError).to.include('400');
  });
});
