import { expect } from 'chai';
import { createRemoteJWKSet, decodeJwt, jwtVerify } from 'jose';
import * as oidc from 'openid-client';
import { RESPONSE_TYPES } from '../../src/systems/apps/client-settings.ts';
import { signInByEmail, useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';
import { useSite } from '../support/site.js';
import { failure, until } from '../support/wait.js';

const fragmentOf = (page) => Object.fromEntries(new URLSearchParams(page.arrived.hash.slice(1)));

describe('response types and modes', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  const site = useSite();

  for (const response_type of RESPONSE_TYPES) {
    it(`answers "${response_type}" only by opt-in, and only for a member with access and level`, async () => {
      const agent = await portal.signedIn();
      const ask = async (settings, roles, more) =>
        (await portal.addApp({ responseTypes: response_type, ...settings }, roles)).visit(agent, {
          response_type,
          ...more,
        });
      const app = await portal.addApp({ responseTypes: response_type });
      await portal.allow('member', { groups: ['viewer'] }, app);
      const answer = fragmentOf(await app.visit(agent, { response_type, scope: 'openid email email:send' }));
      const parts = response_type.split(' ').map((part) => (part === 'token' ? 'access_token' : part));
      expect(['code', 'id_token', 'access_token'].filter((part) => answer[part])).to.have.members(parts);
      if (answer.id_token) {
        const { payload } = await jwtVerify(
          answer.id_token,
          createRemoteJWKSet(new URL(app.endpoints.jwks_uri)),
          { audience: app.id },
        );
        expect(payload).to.deep.include({ acr: 'silver', email: agent.member.email, groups: ['viewer'] });
      }
      if (answer.access_token) {
        expect(decodeJwt(answer.access_token)).to.include({
          acr: 'silver',
          scope: 'openid email',
          aud: 'hackspace',
        });
        expect((await app.userinfo(answer)).groups).to.deep.equal(['viewer']);
        await agent.copy().then((copy) => copy.send('/account/apps/' + app.id + '/revoke'));
        expect((await failure(app.userinfo(answer))).status).to.equal(401);
      }

      expect(fragmentOf(await ask({ responseTypes: '' })))
        .to.include.keys('error')
        .and.not.have.any.keys(parts);
      expect((await ask({}, [])).status).to.equal(403);
      expect(fragmentOf(await ask({}, [], { prompt: 'none' })).error).to.equal('access_denied');
      expect((await ask({ minLevel: 'gold' })).title).to.equal('Add a second step');
      expect(fragmentOf(await ask({ minLevel: 'gold' }, undefined, { prompt: 'none' })).error).to.equal(
        'login_required',
      );
    });
  }

  it("passes openid-client's checks of a hybrid, an implicit and a signed response", async () => {
    const agent = await portal.signedIn();
    const [hybrid, implicit, signed] = await Promise.all(
      [{ responseTypes: 'id_token code' }, { responseTypes: 'id_token' }, {}].map((settings) =>
        portal.addApp(settings),
      ),
    );
    oidc.useCodeIdTokenResponseType(hybrid.config);
    oidc.useIdTokenResponseType(implicit.config);
    oidc.useJwtResponseMode(signed.config);
    for (const app of [hybrid, signed])
      expect((await app.signIn(agent)).claims().sub).to.equal(agent.member.id);
    const { arrived, checks } = await implicit.visit(agent);
    expect(
      (await oidc.implicitAuthentication(implicit.config, arrived, checks.expectedNonce, checks)).sub,
    ).to.equal(agent.member.id);
  });

  it('never puts a token in a query, or sends one over plain http', async () => {
    const app = await portal.addApp({ responseTypes: 'id_token token' });
    expect(
      (await app.visit(await portal.signedIn(), { response_type: 'id_token token', response_mode: 'query' }))
        .error,
    ).to.equal('invalid_request');
    expect(
      (await failure(portal.addApp({ responseTypes: 'id_token', redirectUris: 'http://wiki.lan/cb' })))
        .message,
    ).to.include('must be https');
  });

  it('delivers fragment, form_post and web_message in Chromium, under our CSP', async () => {
    const [page, member, app] = [
      await newBrowser(),
      await portal.addMember(),
      await portal.addApp({ redirectUris: site.callback, responseTypes: 'id_token' }),
    ];
    const finish = async ({ exchange }, fields) =>
      (await exchange({ arrived: new URL(`${site.callback}?${new URLSearchParams(fields)}`) })).claims().sub;

    const posted = await app.request({ response_mode: 'form_post' });
    await page.goto(posted.url.href);
    await signInByEmail(page, member.email, portal.mailbox);
    await page.waitForURL(site.callback);
    expect(await finish(posted, (await until(() => site.posts[0])).form)).to.equal(member.id);

    const fragment = await app.request({ response_mode: 'fragment' });
    await page.goto(fragment.url.href);
    expect(await finish(fragment, new URL(page.url()).hash.slice(1))).to.equal(member.id);

    const message = await app.request({ response_mode: 'web_message' });
    const { response } = await page.evaluate(
      (url) =>
        new Promise((resolve) => {
          addEventListener('message', ({ data }) => resolve(data));
          open(url);
        }),
      message.url.href,
    );
    expect(await finish(message, response)).to.equal(member.id);
  });

  it('lets a browser app on another origin finish with PKCE and call userinfo', async () => {
    const [page, member, app] = [
      await newBrowser(),
      await portal.addMember(),
      await portal.addApp({ redirectUris: site.callback, public: true }),
    ];
    const { url, checks } = await app.request();
    await page.goto(url.href);
    await signInByEmail(page, member.email, portal.mailbox);
    await page.waitForURL(`${site.callback}**`);
    const outcome = await page.evaluate(
      async ([issuer, fields, authorization]) => {
        const endpoints = await (await fetch(`${issuer}/.well-known/openid-configuration`)).json();
        const body = new URLSearchParams({
          ...fields,
          grant_type: 'authorization_code',
          code: new URL(location).searchParams.get('code'),
        });
        const { access_token } = await (
          await fetch(endpoints.token_endpoint, { method: 'POST', body })
        ).json();
        const { sub } = await (
          await fetch(endpoints.userinfo_endpoint, { headers: { authorization: `Bearer ${access_token}` } })
        ).json();
        return [
          sub,
          await fetch(authorization).then(
            () => 'readable',
            () => 'blocked',
          ),
          access_token,
        ];
      },
      [
        portal.issuer,
        { client_id: app.id, redirect_uri: site.callback, code_verifier: checks.pkceCodeVerifier },
        url.href,
      ],
    );
    expect(outcome.slice(0, 2)).to.deep.equal([member.id, 'blocked']);
    for (const method of ['GET', 'OPTIONS']) {
      const { headers } = await fetch(url, {
        method,
        redirect: 'manual',
        headers: { origin: site.url, 'access-control-request-method': 'GET' },
      });
      expect([...headers.keys()].filter((name) => name.startsWith('access-control'))).to.deep.equal([]);
    }
    const foreign = await fetch(app.endpoints.userinfo_endpoint, {
      headers: { origin: 'https://evil.test', authorization: `Bearer ${outcome[2]}` },
    });
    expect(foreign.status).to.equal(400);
  });

  it('lets the claims parameter ask only for what ClaimSets allow', async () => {
    const [agent, app] = [await portal.signedIn(), await portal.addApp({}, [])];
    await portal.allow('member', { scope: ['openid', 'profile'] }, app);
    await portal.allow('admin', { rank: 'top' }, app);
    const wanted = { name: null, email: { essential: true }, rank: { value: 'top' } };
    const tokens = await app.signIn(agent, {
      scope: 'openid',
      claims: JSON.stringify({ id_token: wanted, userinfo: wanted }),
    });
    for (const claims of [tokens.claims(), await app.userinfo(tokens)])
      expect(claims).to.include({ name: 'Test Member' }).and.not.have.any.keys('email', 'rank');
    const gold = JSON.stringify({ id_token: { acr: { essential: true, value: 'gold' } } });
    expect((await app.visit(agent, { claims: gold, prompt: 'none' })).error).to.equal('login_required');
  });
});
