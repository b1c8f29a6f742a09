import { request } from 'node:http';
import { expect } from 'chai';
import fc from 'fast-check';
import { createApp } from '../../src/app.ts';
import { readConfig } from '../../src/config.ts';
import { readUid } from '../../src/keyfob-station/reading.ts';
import { ROUTES } from '../../src/oidc/routes.ts';
import { parseClaims } from '../../src/systems/claim-sets.ts';
import { CLIENT_FIELDS, CLIENT_KEYS } from '../../src/systems/client-settings.ts';
import { FIELD_PARSERS, MEMBER_FIELDS } from '../../src/systems/member-fields.ts';
import { Refusal } from '../../src/systems/refusal.ts';
import { readDate } from '../../src/systems/spreadsheet/dates.ts';
import { goldAgent, useStation } from '../support/factors.js';
import { usePortal } from '../support/portal.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 25);
const DEEP = `${'['.repeat(3000)}${']'.repeat(3000)}`;

const nasty = fc.oneof(
  fc.constantFrom(
    '',
    ' ',
    '\0',
    '\ud800',
    '%',
    '%ff',
    '-1',
    '1e999',
    '9'.repeat(30),
    'x'.repeat(3000),
    '__proto__',
    'constructor',
    "'; --",
    '\r\nX: y',
    '//evil.test',
    '/\\evil.test',
  ),
  fc.constantFrom(
    '{}',
    '[]',
    'null',
    '[null]',
    '{"a":"\\u0000"}',
    '{"id":"a","response":null}',
    '{"id_token":{"acr":{"values":[{}]},"sub":5}}',
    '[{"type":"charge"}]',
    DEEP,
  ),
  fc.constantFrom(
    'e30.e30.',
    'e30.bnVsbA.x',
    'a.b.c',
    'jwt~a~b~c',
    '0000-00-00',
    '2026-02-30',
    'a@example.org',
    'member',
    'true',
    'gold',
    `${'0'.repeat(32)}:${'0'.repeat(64)}`,
  ),
  fc.string({ unit: 'binary', maxLength: 20 }),
  fc.json({ maxDepth: 3 }),
);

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

const attack = (names) =>
  fc.record({
    fields: fc.array(fc.tuple(fc.constantFrom(...names), nasty), { maxLength: 6 }),
    everything: fc.option(nasty, { freq: 2 }),
    segment: fc.option(nasty, { freq: 2 }),
    repeat: fc.boolean(),
    body: fc.constantFrom(
      ...Array(8).fill('as usual'),
      'bad UTF-8',
      'oversized',
      'deep JSON',
      'broken multipart',
      'wrong type',
    ),
    header: fc.option(
      fc.tuple(
        fc.constantFrom(
          'cookie',
          'authorization',
          'dpop',
          'origin',
          'accept',
          'user-agent',
          'x-forwarded-for',
          'x-client-cert',
          'content-encoding',
        ),
        nasty,
      ),
      { freq: 2 },
    ),
  });

const encode = (text) => encodeURIComponent(text.toWellFormed());
const asForm = (pairs) =>
  pairs.map(([name, value]) => `${name}=${/^%\w*$/.test(value) ? value : encode(String(value))}`).join('&');

describe('malformed input', function () {
  this.timeout(10_000 * RUNS);
  const portal = usePortal({
    TRUSTED_PROXIES: '127.0.0.1',
    DYNAMIC_REGISTRATION: 'true',
    CLIENT_CERT_HEADER: 'x-client-cert',
    LOG_LEVEL: 'debug',
  });
  const station = useStation(portal);

  function send(
    base,
    { method, path, usual, json, headers },
    { fields, everything, segment, repeat, body, header },
    names,
  ) {
    const chosen = new Map([
      ...(everything === null || everything.length > 100 ? [] : names.map((name) => [name, everything])),
      ...Object.entries(usual),
      ...fields,
    ]);
    const pairs = [...chosen, ...(repeat ? fields : [])];
    const [payload, type] = {
      'as usual': json
        ? [JSON.stringify({ ...usual, ...Object.fromEntries(fields) }), 'application/json']
        : [asForm(pairs)],
      'bad UTF-8': [Buffer.concat([Buffer.from(`${asForm(pairs)}&name=`), Buffer.from([0xc3, 0x28, 0xff])])],
      oversized: [`${asForm(pairs)}&x=${'x'.repeat(60_000)}`],
      'deep JSON': [DEEP, 'application/json'],
      'broken multipart': [
        '--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\ncut',
        'multipart/form-data; boundary=b',
      ],
      'wrong type': [asForm(pairs), 'text/plain; charset=bogus'],
    }[body];
    const target =
      path.replace(/\{([^}]*)\}/g, (_, good) => (segment ? encode(segment) : good)) +
      (method === 'GET' ? `?${asForm(pairs)}` : '');
    const odd = header && {
      [header[0]]: `${{ cookie: 'portal_session=', authorization: 'Basic ' }[header[0]] ?? ''}${header[1].replace(/[^ -~\xa0-\xff]/g, '')}`,
    };
    const all = { 'content-type': type ?? 'application/x-www-form-urlencoded', ...headers, ...odd };
    return new Promise((resolve, reject) => {
      const sent = request(
        base,
        { method, path: target, headers: all, agent: false, maxHeaderSize: 2 ** 16 },
        (response) => response.resume().on('end', () => resolve(response.statusCode)),
      );
      // A server that has refused a large request may hang up before it is all sent.
      sent.on('error', (error) =>
        target.length > 15_000 || body === 'oversized' ? resolve(413) : reject(error),
      );
      sent.end(method === 'GET' ? undefined : payload);
    });
  }

  async function fuzz(route, names, seed, base = portal.address) {
    for (const input of fc.sample(attack(names), { numRuns: route.runs ?? RUNS, seed })) {
      const status = await send(base, route, input, names);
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
    await portal.clients.add('forum', { protocol: 'discourse', redirectUris: 'https://forum.test/' });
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

  it('gets only plain refusals from our parsers', async () => {
    const onlyRefuses = (parse) => (input) =>
      Promise.try(parse, input).then(
        () => true,
        (error) => (error instanceof Refusal ? true : Promise.reject(error)),
      );
    const settings =
      'ISSUER PORT HOST DATABASE_URL SMTP_URL MAIL_FROM TRUSTED_PROXIES SESSION_TTL KEY_ROTATION CLIENT_CERT_HEADER'.split(
        ' ',
      );
    for (const parse of [
      ...Object.values(FIELD_PARSERS),
      ...Object.values(CLIENT_FIELDS).map((field) => field.parse),
      ...settings.map((name) => (text) => readConfig({ [name]: text })),
      parseClaims,
      (text) => readDate(text),
      (text) => readUid(text, { base: 'decimal', byteOrder: 'reversed', sizes: [4] }),
    ]) {
      await fc.assert(fc.asyncProperty(nasty, onlyRefuses(parse)));
    }
    const cells = fc.array(fc.oneof(nasty, fc.constantFrom(',', ',', '\n', '"', ';', 'b@example.org')), {
      maxLength: 14,
    });
    const files = fc.oneof(
      fc.uint8Array(),
      cells.map((parts) => `email,name,roles,join date,fob,id\na@example.org,${parts.join('')}`),
    );
    await fc.assert(
      fc.asyncProperty(
        files,
        onlyRefuses((file) => portal.memberImport.apply(Buffer.from(file), {}, () => {})),
      ),
    );
  });
});
