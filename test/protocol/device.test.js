import { expect } from 'chai';
import * as oidc from 'openid-client';
import { onlyWinner } from '../guards/race.js';
import { expectAccessible, heading, press, signInByEmail, useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';
import { failure } from '../support/wait.js';

describe('the device flow', () => {
  const portal = usePortal();
  const newBrowser = useChromium();

  async function startDevice(settings, roles, scope = 'openid profile') {
    const app = await portal.addApp(
      {
        name: 'Laser cutter',
        redirectUris: '',
        public: true,
        grants: 'device_code refresh_token',
        ...settings,
      },
      roles,
    );
    const started = await oidc.initiateDeviceAuthorization(app.config, { scope });
    const poll = () =>
      oidc.genericGrantRequest(app.config, 'urn:ietf:params:oauth:grant-type:device_code', {
        device_code: started.device_code,
      });
    const enter = async (agent, code = started.user_code) =>
      (await agent.get(started.verification_uri)).press('Continue', { code });
    return { ...started, app, poll, enter, error: async () => (await failure(poll)).error };
  }

  it('signs a device in from a phone, naming the app', async () => {
    const [device, page, member] = [await startDevice(), await newBrowser(), await portal.addMember()];
    await page.goto(device.verification_uri);
    await page.fill('[name=code]', 'BBBB-BBBB');
    await press(page, 'Continue');
    await page.getByText('That code is not right').waitFor();
    await expectAccessible(page, 'device-code');
    await page.goto(device.verification_uri_complete);
    await heading(page, 'Sign in to Laser cutter?');
    await expectAccessible(page, 'device-confirm');
    await press(page, 'Sign it in');
    expect(await device.error()).to.equal('authorization_pending');
    await signInByEmail(page, member.email, portal.mailbox);
    await heading(page, 'Done');

    const tokens = await oidc.pollDeviceAuthorizationGrant(device.app.config, { ...device, interval: 0.01 });
    expect(tokens.claims()).to.deep.include({
      sub: member.id,
      name: 'Test Member',
      acr: 'silver',
      amr: ['email'],
    });
    expect((await device.app.userinfo(await device.app.refresh(tokens))).sub).to.equal(member.id);
  });

  it('needs no scope, and takes the code as people type it', async () => {
    const device = await startDevice({}, undefined, '');
    await (
      await device.enter(await portal.signedIn(), ` ${device.user_code.toLowerCase().replace('-', ' ')} `)
    ).press('Sign it in');
    expect((await device.poll()).scope).to.equal('openid');
  });

  it('gives tokens to exactly one of many polls', async () => {
    const [device, agent] = [await startDevice(), await portal.signedIn()];
    await (await device.enter(agent)).press('Sign it in');
    expect((await onlyWinner(portal, 6, device.poll)).claims().sub).to.equal(agent.member.id);
    expect((await device.enter(agent)).alert).to.match(/has been used|not right/);
    expect(await portal.dump())
      .not.to.include(device.device_code)
      .and.not.include(device.user_code.replace('-', ''));
  });

  it('slows a hasty device, but not a patient one, and never holds back its tokens', async () => {
    const [device, other] = [await startDevice(), await startDevice()];
    expect(device.interval).to.equal(5);
    expect([await device.error(), await device.error()]).to.eql(['authorization_pending', 'slow_down']);
    expect(await other.error()).to.equal('authorization_pending');
    portal.advance('5s');
    expect(await device.error()).to.equal('authorization_pending');
    await (await device.enter(await portal.signedIn())).press('Sign it in');
    expect((await device.poll()).scope).to.equal('openid profile');
  });

  it('lists only what the device will get', async () => {
    const device = await startDevice({}, undefined, 'openid offline_access door:open laser:fire');
    await portal.allow('admin', { scope: ['door:open'] }, device.app);
    const agent = await portal.signedIn();
    const listed = async (browser) => (await device.enter(browser)).find('.points');
    expect(await listed(portal.agent()))
      .to.include('door:open')
      .and.not.match(/laser:fire|Keep this/);
    expect(await listed(agent)).to.equal('Know who you are, and how you signed in');
    await portal.allow('member', { scope: ['offline_access'] }, device.app);
    expect(await listed(agent)).to.include('Keep this access');
    await (await device.enter(agent)).press('Sign it in');
    expect((await device.poll()).scope).to.equal('openid offline_access');
  });

  it('names cookies when the browser keeps none', async () => {
    const [device, agent] = [await startDevice(), portal.agent({ cookie: '' })];
    expect((await device.enter(agent)).alert).to.include('no cookies');
  });

  it('tells the device when the member cancels', async () => {
    const device = await startDevice();
    expect((await (await device.enter(portal.agent())).press('Cancel')).title).to.equal(
      'The device was not signed in',
    );
    expect(await device.error()).to.equal('access_denied');
  });

  it('refuses a member with no access', async () => {
    const device = await startDevice({}, ['admin']);
    expect((await (await device.enter(await portal.signedIn())).press('Sign it in')).title).to.equal(
      "You don't have access to this app",
    );
    expect(await device.error()).to.equal('access_denied');
  });

  it('refuses a member at too low a level', async () => {
    const device = await startDevice({ minLevel: 'gold' });
    const stepUp = await (await device.enter(await portal.signedIn())).press('Sign it in');
    expect([stepUp.title, await device.error()]).to.deep.equal([
      'Add a second step',
      'authorization_pending',
    ]);
    await stepUp.press('Cancel and go back');
    expect(await device.error()).to.equal('unmet_authentication_requirements');
  });

  it('refuses a confirmation from another site or without its token, and a client without the grant', async () => {
    const [device, agent] = [await startDevice(), await portal.signedIn()];
    const { url, values } = (await device.enter(agent)).form('Sign it in');
    expect((await agent.post(url, values, { headers: { 'sec-fetch-site': 'same-site' } })).status).to.equal(
      403,
    );
    expect((await agent.post(url, { ...values, xsrf: 'wrong' })).status).to.equal(400);
    expect(await device.error()).to.equal('authorization_pending');
    expect(
      (await failure(oidc.initiateDeviceAuthorization((await portal.addApp()).config, {}))).status,
    ).to.equal(400);
  });
});
