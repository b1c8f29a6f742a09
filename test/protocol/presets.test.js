import { expect } from 'chai';
import * as oidc from 'openid-client';
import { presetInstructions, PRESETS } from '../../src/systems/apps/client-presets.ts';
import { App } from '../support/app.js';
import { unique, usePortal } from '../support/portal.js';

const WITHOUT_PKCE = ['dokuwiki', 'wordpress', 'node-red', 'outline', 'hedgedoc'];

describe('presets', () => {
  const portal = usePortal();
  let agent;
  before(async () => void (agent = await portal.signedIn(await portal.addMember({ username: 'ada' }))));

  async function add(preset) {
    const input = { preset, homeUrl: 'https://app.test/sub/' };
    const { client, secret } = await portal.apps.add(unique('app-'), input, ['member']);
    const app = await App.connect(portal.issuer, client.id, secret, { auth: oidc.ClientSecretPost(secret) });
    return { client, app, ...presetInstructions(client, portal.issuer, secret) };
  }

  for (const preset of Object.keys(PRESETS).filter((name) => !PRESETS[name].protocol)) {
    it(`${preset} signs a member in at each redirect URI`, async () => {
      const { client, app, paste } = await add(preset);
      expect(paste).to.include(client.id).and.include(app.secret);
      expect(client.redirectUris).to.have.length.above(0);
      const pkce = !WITHOUT_PKCE.includes(preset);
      for (const redirect_uri of client.redirectUris) {
        const { url, checks } = await app.request({
          redirect_uri,
          ...(!pkce && { code_challenge: undefined, code_challenge_method: undefined }),
        });
        const location = (await agent.get(url, { follow: false })).headers.get('location');
        expect(location.split('?')[0]).to.equal(redirect_uri.split('?')[0]);
        const tokens = await oidc.genericGrantRequest(app.config, 'authorization_code', {
          code: new URL(location).searchParams.get('code'),
          redirect_uri,
          ...(pkce && { code_verifier: checks.pkceCodeVerifier }),
        });
        const { id: sub, name, email } = agent.member;
        expect(await app.userinfo(tokens)).to.include({ sub, name, email, preferred_username: 'ada' });
      }
    });
  }

  it('registers the logout address that it tells an app to use', async () => {
    for (const preset of ['grafana', 'outline']) {
      const { client, paste } = await add(preset);
      const { searchParams } = new URL(/http\S+\/session\/end\S+/.exec(paste)[0]);
      expect(client.logoutUris).to.include(searchParams.get('post_logout_redirect_uri'));
    }
  });

  it('has MediaWiki updated first, and sets no logout URI that an older one lacks', async () => {
    const { client, where } = await add('mediawiki');
    expect(where).to.include('update.php').and.include('1.43');
    expect(client.backchannelLogoutUri).to.equal(null);
  });

  it('has DokuWiki send its token in a header', async () => {
    expect((await add('dokuwiki')).paste).to.include("['authmethod'] = 1;");
  });

  it('holds Synapse to PKCE', async () => {
    const { client, app } = await add('synapse');
    const request = {
      redirect_uri: client.redirectUris[0],
      code_challenge: undefined,
      code_challenge_method: undefined,
    };
    expect((await app.visit(agent, request)).error).to.equal('invalid_request');
  });
});
