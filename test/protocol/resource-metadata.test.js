import { expect } from 'chai';
import * as oidc from 'openid-client';
import { usePortal } from '../support/portal.js';
import { useSampleApp } from '../support/sample.js';
import { failure } from '../support/wait.js';

const WELL_KNOWN = '/.well-known/oauth-protected-resource';

describe('protected resource metadata', () => {
  const portal = usePortal();
  const sample = useSampleApp(portal);
  const addMachine = (settings) => portal.addApp({ redirectUris: '', ...settings }, []);

  /** As a client that knows only the API's address, and its own id and secret. */
  async function callKnowingOnly(address, method, { id, secret }, scope, { naming } = {}) {
    const refused = await fetch(address, { method });
    expect(refused.status).to.equal(401);
    const [, url] = /resource_metadata="([^"]+)"/.exec(refused.headers.get('www-authenticate'));
    const metadata = await (await fetch(url)).json();
    expect(metadata).to.include({ resource: address });
    expect(metadata.scopes_supported).to.include(scope);

    const options = { execute: [oidc.allowInsecureRequests] };
    const found = await oidc.discovery(
      new URL(metadata.authorization_servers[0]),
      id,
      secret,
      undefined,
      options,
    );
    const { access_token } = await oidc.clientCredentialsGrant(found, {
      scope,
      ...(naming && { resource: address }),
    });
    return (await oidc.fetchProtectedResource(found, access_token, new URL(address), method)).status;
  }

  it("leads from the sample API's address to a token that it takes", async () => {
    for (const [path, method] of [
      ['/api', 'GET'],
      ['/api/send-email', 'POST'],
    ]) {
      const machine = await addMachine({ scopes: 'email:send', resources: sample.url + path });
      for (const naming of [false, true])
        expect(await callKnowingOnly(sample.url + path, method, machine, 'email:send', { naming })).to.equal(
          200,
        );
    }
  });

  it('leaves a token for another API worthless at the sample one', async () => {
    const resource = 'https://other.test/api';
    const machine = await addMachine({ scopes: 'email:send', resources: resource });
    const { access_token } = await machine.ownToken('email:send', { resource });
    const headers = { authorization: `Bearer ${access_token}` };
    expect((await fetch(`${sample.url}/api`, { headers })).status).to.equal(401);
  });

  it('leads from our own API to a token that it takes', async () => {
    const machine = await addMachine({ scopes: 'members:read' });
    for (const naming of [false, true])
      expect(
        await callKnowingOnly(`${portal.issuer}/api/v1/members`, 'GET', machine, 'members:read', { naming }),
      ).to.equal(200);
    for (const resource of [`${portal.issuer}/api/v10`, `${portal.issuer}.evil.test/api/v1`])
      expect((await failure(machine.ownToken('members:read', { resource }))).error).to.equal(
        'invalid_target',
      );
  });

  it('is at the well-known address of each API, and of nothing else', async () => {
    for (const [origin, path] of [
      [portal.issuer, ''],
      [portal.issuer, '/api/v1'],
      [sample.url, ''],
      [sample.url, '/api'],
    ]) {
      const metadata = await (await fetch(origin + WELL_KNOWN + path)).json();
      expect(metadata).to.deep.include({ resource: origin + path, authorization_servers: [portal.issuer] });
    }
    expect((await fetch(`${portal.issuer}${WELL_KNOWN}/admin`)).status).to.equal(404);
  });
});
