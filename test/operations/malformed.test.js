import { expect } from 'chai';
import fc from 'fast-check';
import { createApp } from '../../src/server/app.ts';
import { ROUTES } from '../../src/oidc/routes.ts';
import { CLIENT_KEYS } from '../../src/systems/apps/client-settings.ts';
import { MEMBER_FIELDS } from '../../src/systems/members/member-fields.ts';
import { goldAgent, useStation } from '../support/factors.js';
import { malformation, sendMalformed } from '../support/malformed.js';
import { usePortal } from '../support/portal.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 25);

const FIELDS =
  `${[...CLIENT_KEYS, ...MEMBER_FIELDS].join(' ')} id code credential station uid role roles until claims client member rule subject upload
  next level since app hint q page status kind from to before scope url ticket sso sig limit after flow kiosk display_name leave_date`.split(
    /\s+/,
  );
const PROTOCOL_FIELDS =
  `client_id client_secret client_assertion client_assertion_type grant_type code code_verifier refresh_token device_code token token_type_hint
  scope claims resource request request_uri response_type response_mode redirect_uri state nonce prompt max_age acr_values login_hint id_token_hint
  authorization_details code_challenge post_logout_redirect_uri user_code xsrf dpop_jkt access_token redirect_uris jwks client_name grant_types`.split(
    /\s+/,
  );

describe('malformed requests', function () {
  this.timeout(10_000 * RUNS);
  const portal = usePortal({
    TRUSTED_PROXIES: '127.0.0.1',
    DYNAMIC_REGISTRATION: 'true',
    CLIENT_CERT_HEADER: 'x-client-cert',
    LOG_LEVEL: 'debug',
  });
  const station = useStation(portal);

  async function fuzz(route, names, seed, base = portal.address) {
    for (const input of fc.sample(malformation(names), { numRuns: route.runs ?? RUNS, seed })) {
      const status = await sendMalformed(base, route, input, names);
      const logged = status >= 500 ? portal.logs.findLast((line) => line.includes('request failed')) : '';
      expect(
        status,
        `${route.method} ${route.path} ${JSON.stringify(input).slice(0, 600)}\n${logged}`,
      ).to.be.below(500);
    }
    await portal.db.run('delete from rate_limits');
  }

  it('gets no 5xx from any route of ours, and leaves no secret in the log', async () => {
    const [admin, { routers }] = [await goldAgent(portal), createApp(portal)];
    const scopes = 'members:read members:write roles:write keyfob:station';
    const { access_token } = await (
      await portal.addApp({ grants: 'client_credentials', scopes })
    ).ownToken(scopes);
    await portal.apps.add('forum', { protocol: 'discourse', redirectUris: 'https://forum.test/' });
    const [target, app] = [await portal.addMember({ externalId: 'x1' }), await portal.addApp()];
    await portal.roles.add('laser');
    const good = { name: 'laser', role: 'laser', external_id: 'x1', client: 'forum' };
    const secrets = [access_token, app.secret, portal.env.SECRET_KEY];

    const layers = Object.values(routers).flatMap(({ stack }) =>
      stack.filter(({ methods }) => methods.length),
    );
    expect(layers).to.have.length.above(100);
    for (const [seed, layer] of layers.entries()) {
      await admin.passkey.signIn(admin);
      const [csrf, session] = [(await admin.cookie('csrf')).value, (await admin.cookie('session')).value];
      const path = layer.path
        .replace('clients/:id', `clients/{${app.id}}`)
        .replace(/:(\w+)/g, (_, name) => `{${good[name] ?? target.id}}`);
      const headers = {
        cookie: `portal_csrf=${csrf}; portal_session=${session}`,
        authorization: `Bearer ${access_token}`,
      };
      const json = path.startsWith('/api/');
      secrets.push(csrf, session);
      await fuzz(
        { method: layer.methods.at(-1), path, usual: json ? {} : { csrf }, json, headers },
        json
          ? ['email', 'display_name', 'leave_date', 'until', 'flow', 'uid', 'kiosk', 'after', 'limit']
          : FIELDS,
        seed,
      );
    }
    const log = portal.logs.join('');
    for (const secret of secrets) expect(log).not.to.include(secret);
  });

  it('gets no 5xx from a protocol endpoint, and leaves no secret in the log', async () => {
    const agent = await portal.signedIn();
    const app = await portal.addApp({
      grants: 'authorization_code refresh_token client_credentials device_code',
      detailTypes: '{"charge": "Charge"}',
    });
    const [tokens, { parameters }] = [await app.signIn(agent), await app.request()];
    const client = { client_id: app.id, client_secret: app.secret };
    const asking = { ...parameters, client_id: app.id, response_type: 'code' };
    const cookie = `portal_session=${(await agent.cookie('session')).value}`;
    const routes = [
      ['GET', ROUTES.authorization, asking, { cookie }],
      ['GET', ROUTES.authorization, asking],
      ['POST', ROUTES.authorization, asking],
      ['POST', ROUTES.pushed_authorization_request, { ...asking, ...client }],
      ...[
        'authorization_code',
        'refresh_token',
        'client_credentials',
        'urn:ietf:params:oauth:grant-type:device_code',
      ].map((grant_type) => [
        'POST',
        ROUTES.token,
        { ...client, grant_type, refresh_token: tokens.refresh_token },
      ]),
      ...['introspection', 'revocation', 'device_authorization'].map((name) => [
        'POST',
        ROUTES[name],
        client,
      ]),
      ...['GET', 'POST'].flatMap((method) => [
        [method, ROUTES.userinfo, {}, { authorization: `Bearer ${tokens.access_token}` }],
        ...[
          ROUTES.end_session,
          `${ROUTES.end_session}/confirm`,
          `${ROUTES.end_session}/success`,
          ROUTES.code_verification,
          '/auth/{a}',
          '/device/{a}',
          ROUTES.jwks,
        ].map((path) => [method, path, {}, { cookie }]),
      ]),
      [
        'POST',
        ROUTES.registration,
        { redirect_uris: ['https://a.test/'] },
        { authorization: `Bearer ${await portal.registration.issueToken()}` },
      ],
    ];
    for (const [seed, [method, path, usual, headers]] of routes.entries()) {
      await fuzz(
        { method, path, usual, headers, json: path === ROUTES.registration, runs: 3 * RUNS },
        PROTOCOL_FIELDS,
        seed,
      );
    }
    const log = portal.logs.join('');
    for (const secret of [app.secret, tokens.access_token, tokens.refresh_token, cookie.slice(-64)])
      expect(log).not.to.include(secret);
  });

  it('gets no 5xx from the station', async () => {
    const { url, values } = (await station.open(portal.agent())).form('Continue');
    const [csrf] = values.csrf;
    const route = {
      method: 'POST',
      path: `/?flow={${url.searchParams.get('flow')}}`,
      usual: { csrf },
      headers: { cookie: `portal_csrf=${csrf}` },
      runs: 3 * RUNS,
    };
    await fuzz(route, ['uid'], 1, station.url);
    expect((await fetch(url)).status).to.equal(200);
  });
});
