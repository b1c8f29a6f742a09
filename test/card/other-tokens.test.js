import { expect } from 'chai';
import { exportJWK } from 'jose';
import { apiCaller } from '../support/api.js';
import { usePortal } from '../support/portal.js';

describe('cards and other tokens', () => {
  const portal = usePortal();
  let agent, app, tokens, forms;
  before(async () => {
    agent = await portal.signedIn(await portal.addMember({}, ['admin']));
    // The same key then signs this app's tokens and the card.
    app = await portal.addApp({ signingAlg: 'ES256' });
    tokens = await app.signIn(agent);
    const card = (await agent.send('/account/card', { show: 'name' })).find('#card');
    forms = [card, card.split('~')[0]];
  });

  it('refuses a card as an access token', async () => {
    expect((await app.introspect(tokens.access_token)).active).to.equal(true);
    for (const token of forms) {
      const userinfo = await fetch(`${portal.issuer}/me`, { headers: { authorization: `Bearer ${token}` } });
      expect(userinfo.status).to.equal(401);
      expect((await apiCaller(portal, token)('GET', '/members')).status).to.equal(401);
      expect((await app.introspect(token)).active).to.equal(false);
    }
  });

  it("refuses a card as either kind of assertion, even from a client that registered the portal's key", async () => {
    const { kid, publicKey } = (await portal.catalog.current()).keys.find(({ alg }) => alg === 'ES256');
    const jwks = JSON.stringify({ keys: [{ ...(await exportJWK(publicKey)), kid }] });
    await portal.apps.add('machine', {
      grants: 'client_credentials jwt-bearer',
      authMethod: 'private_key_jwt',
      jwks,
    });
    for (const token of forms) {
      const page = await portal.agent({ accept: 'application/json' }).post('/token', {
        grant_type: 'client_credentials',
        client_id: 'machine',
        client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
        client_assertion: token,
      });
      expect(page.status).to.be.oneOf([400, 401]);
      expect(JSON.parse(page.body).error).to.be.oneOf(['invalid_client', 'invalid_request']);
      const grant = await portal.agent({ accept: 'application/json' }).post('/token', {
        grant_type: 'urn:ietf:params:oauth:grant-type:jwt-bearer',
        client_id: 'machine',
        assertion: token,
      });
      expect(JSON.parse(grant.body).error).to.equal('invalid_grant');
    }
  });

  it('refuses a card as an id_token_hint', async () => {
    const signIn = async (hint) => (await app.visit(agent, { id_token_hint: hint })).error;
    const signOut = (hint) => agent.get(`/session/end?client_id=${app.id}&id_token_hint=${hint}`);
    expect(await signIn(tokens.id_token)).to.equal(undefined);
    for (const token of forms) {
      expect(await signIn(token)).to.equal('invalid_request');
      expect((await signOut(token)).text).to.include("Something is wrong with the app's request");
    }
    expect((await signOut(tokens.id_token)).text).not.to.include('Something is wrong');
  });

  it('refuses an ID token or an access token as a card', async () => {
    for (const token of [tokens.id_token, tokens.access_token])
      for (const text of [token, `${token}~`])
        expect((await portal.agent().get(`/card?card=${text}`)).alert).to.include('not one of our cards');
  });
});
