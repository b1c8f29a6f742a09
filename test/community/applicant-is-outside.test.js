import { createHmac } from 'node:crypto';
import { expect } from 'chai';
import * as oidc from 'openid-client';
import { unique, usePortal } from '../support/portal.js';
import { failure, until } from '../support/wait.js';
import { apply } from './joiners.js';

describe('an applicant, in the browser that proved their address', () => {
  const portal = usePortal();
  let email, agent;
  beforeEach(async () => {
    const applied = await apply(portal, await portal.joinLinks.add());
    [email, agent] = [applied.email, applied.page.agent];
    await portal.mailbox.take(email, /has your application/);
  });

  /** Asks for a link, and finds that none was sent. */
  async function expectKeptOut(page) {
    expect(page.arrived).to.equal(undefined);
    expect((await page.press('Email me a link', { email })).title).to.equal('Check your email');
    await until(async () => !(await portal.db.row('select from outbox')), 'the mail to be sent');
    expect(portal.mailbox.unread.filter(({ recipients }) => recipients.includes(email))).to.deep.equal([]);
    expect(await agent.cookie('session')).to.equal(undefined);
  }

  /** The same steps work for a member, so the refusal was for being an applicant. */
  async function approveAndSignIn(page) {
    const member = await portal.applicants.approve(email);
    await portal.mailbox.take(email, /^Welcome/);
    return portal.signInAt(page, member);
  }

  it('gets no sign-in mail until approved', async () => {
    await expectKeptOut(await agent.get('/login'));
    expect((await approveAndSignIn(await agent.get('/login'))).title).to.equal('Your apps');
  });

  it('is refused by DiscourseConnect until approved', async () => {
    const back = 'https://forum.test/session/sso_login';
    const settings = { protocol: 'discourse', redirectUris: back };
    const { client, secret } = await portal.apps.add(unique('forum-'), settings, ['member']);
    const sso = btoa(new URLSearchParams({ nonce: 'n0nce', return_sso_url: back }));
    const sig = createHmac('sha256', secret).update(sso).digest('hex');
    const start = () => agent.get(`/discourse/${client.id}?${new URLSearchParams({ sso, sig })}`);

    await expectKeptOut(await start());
    const { arrived } = await approveAndSignIn(await start());
    expect(new URLSearchParams(atob(arrived.searchParams.get('sso'))).get('email')).to.equal(email);
  });

  it('is refused by the device flow until approved', async () => {
    const { config } = await portal.addApp({ redirectUris: '', public: true, grants: 'device_code' });
    async function start() {
      const device = await oidc.initiateDeviceAuthorization(config, { scope: 'openid email' });
      const { device_code, user_code: code } = device;
      const confirm = await (await agent.get(device.verification_uri)).press('Continue', { code });
      return {
        page: await confirm.press('Sign it in'),
        poll: () =>
          oidc.genericGrantRequest(config, 'urn:ietf:params:oauth:grant-type:device_code', { device_code }),
      };
    }

    const before = await start();
    await expectKeptOut(before.page);
    expect((await failure(before.poll)).error).to.equal('authorization_pending');
    const after = await start();
    await approveAndSignIn(after.page);
    expect((await after.poll()).claims().email).to.equal(email);
  });
});
