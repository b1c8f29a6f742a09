import { expect } from 'chai';
import { homeOf } from '../../src/systems/apps/client.ts';
import { usePortal } from '../support/portal.js';
import { failure } from '../support/wait.js';

const PHONE = 'app.immich:///oauth-callback';
const LAN = 'http://192.168.2.50:2283/auth/login';

describe('one client with web and phone addresses', () => {
  const portal = usePortal({ DYNAMIC_REGISTRATION: 'true' });
  let agent;
  before(async () => void (agent = await portal.signedIn()));

  /** The redirect is read, and never followed. */
  async function ask(app, redirect_uri, prompt) {
    const { url, exchange } = await app.request({ redirect_uri, prompt });
    const { status, headers } = await agent.get(url, { follow: false });
    const location = headers.get('location');
    return { status, location, tokens: () => exchange({ arrived: new URL(location) }) };
  }

  for (const native of [false, true]) {
    it(`signs in at each, ${native ? 'with' : 'without'} --native`, async () => {
      const redirectUris = [PHONE, LAN, 'https://localhost/auth/login'];
      const app = await portal.addApp({ native, redirectUris, logoutUris: redirectUris });
      for (const uri of redirectUris)
        expect((await (await ask(app, uri)).tokens()).claims().sub).to.equal(agent.member.id);
      for (const uri of [LAN.replace('2283', '2284'), `${PHONE}/x`])
        expect(await ask(app, uri)).to.include({ status: 400, location: null });
    });

    it(`never answers a public client's scheme unasked, ${native ? 'with' : 'without'} --native`, async () => {
      const app = await portal.addApp({ native, public: true, redirectUris: [LAN, PHONE] });
      expect((await ask(app, PHONE, 'none')).location).to.include('error=consent_required');
      await portal.apps.update(app.id, { native: false });
      expect((await ask(app, PHONE, 'none')).location).to.include('error=consent_required');
    });
  }

  it('leads its tile to the web address', async () => {
    const { id } = await portal.addApp({ redirectUris: [PHONE, LAN] });
    expect(homeOf(await portal.clients.get(id))).to.equal('http://192.168.2.50:2283/');
  });

  it('refuses to send tokens where they could be read, and a mistyped https', async () => {
    for (const [settings, message] of [
      [{ redirectUris: LAN, responseTypes: 'id_token', native: true }, 'must be https'],
      [{ redirectUris: PHONE, responseTypes: 'id_token token' }, '--native'],
      [{ redirectUris: PHONE, responseTypes: 'id_token token', public: true }, '--native'],
      [{ redirectUris: PHONE, protocol: 'discourse' }, 'must start with https://'],
      [{ redirectUris: 'htps://app.test/callback' }, 'must start with https://'],
      [{ redirectUris: 'htttps://app.test/callback', public: true }, 'must start with https://'],
    ])
      expect((await failure(portal.addApp(settings))).message).to.include(message);
  });

  it('is not for an app that registers itself', async () => {
    const { endpoints } = await portal.addApp();
    for (const application_type of ['web', 'native']) {
      const response = await fetch(endpoints.registration_endpoint, {
        method: 'POST',
        headers: {
          authorization: `Bearer ${await portal.registration.issueToken()}`,
          'content-type': 'application/json',
        },
        body: JSON.stringify({ application_type, redirect_uris: [PHONE, LAN] }),
      });
      expect((await response.json()).error).to.equal('invalid_redirect_uri');
    }
  });
});
