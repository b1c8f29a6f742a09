// The workloads, over plain HTTP so that the driver takes little of the machine. Every answer is verified.
import assert from 'node:assert/strict';
import { createPublicKey, hash, randomUUID, verify } from 'node:crypto';
import { Agent, request } from 'node:http';
import { quantile } from './statistics.js';

export const WORKLOADS = ['sso', 'refresh', 'client_credentials', 'userinfo', 'forward_auth'];

/** Only the portal has forward-auth. */
export const canRun = ({ setup }, workload) => workload !== 'forward_auth' || 'proxied' in setup;

const SCOPE = 'openid profile email';
const decode = (part) => JSON.parse(Buffer.from(part, 'base64url'));

async function connect(setup, connections) {
  const agent = new Agent({ keepAlive: true, maxSockets: connections });
  const send = (url, headers, body) =>
    new Promise((resolve, reject) => {
      const sent = request(url, { agent, headers, method: body ? 'POST' : 'GET' }, (response) => {
        let text = '';
        response.setEncoding('utf8').on('data', (chunk) => (text += chunk));
        response.on('end', () =>
          resolve({
            status: response.statusCode,
            location: response.headers.location,
            headers: response.headers,
            text,
          }),
        );
      });
      sent.on('error', reject).end(body);
    });
  async function json(...args) {
    const { status, text } = await send(...args);
    assert.equal(status, 200, text);
    return JSON.parse(text);
  }

  const endpoints = await json(setup.discovery);
  const keys = new Map(
    (await json(endpoints.jwks_uri)).keys.map((key) => [key.kid, createPublicKey({ key, format: 'jwk' })]),
  );
  const resource = setup.resource && { resource: setup.resource };

  function claimsOf(jwt) {
    const [header, payload, signature] = jwt.split('.');
    const [{ alg, kid }, claims, bytes] = [
      decode(header),
      decode(payload),
      Buffer.from(signature, 'base64url'),
    ];
    assert(
      alg === 'RS256' &&
        bytes.length === 256 &&
        verify('sha256', Buffer.from(`${header}.${payload}`), keys.get(kid), bytes),
    );
    assert(claims.iss === setup.issuer && claims.exp * 1000 > Date.now());
    return claims;
  }

  async function token({ id, secret }, fields) {
    const headers = {
      'content-type': 'application/x-www-form-urlencoded',
      ...(secret && { authorization: `Basic ${btoa(`${id}:${secret}`)}` }),
    };
    const tokens = await json(
      endpoints.token_endpoint,
      headers,
      String(new URLSearchParams({ ...fields, ...resource, ...(!secret && { client_id: id }) })),
    );
    return {
      ...tokens,
      access: claimsOf(tokens.access_token),
      id: tokens.id_token && claimsOf(tokens.id_token),
    };
  }

  async function signIn(cookie, client, scope) {
    const [code_verifier, state, nonce, redirect_uri] = [
      randomUUID() + randomUUID(),
      randomUUID(),
      randomUUID(),
      setup.redirectUri,
    ];
    const challenge = {
      code_challenge: hash('sha256', code_verifier, 'base64url'),
      code_challenge_method: 'S256',
    };
    const query = new URLSearchParams({
      client_id: client.id,
      response_type: 'code',
      scope,
      state,
      nonce,
      redirect_uri,
      ...challenge,
      ...resource,
    });
    const { location, text } = await send(`${endpoints.authorization_endpoint}?${query}`, { cookie });
    assert(location?.startsWith(redirect_uri), location ?? text);
    const answer = new URL(location).searchParams;
    const tokens = await token(client, {
      grant_type: 'authorization_code',
      code: answer.get('code'),
      code_verifier,
      redirect_uri,
    });
    assert(answer.get('state') === state && tokens.id.nonce === nonce && tokens.id.sub === tokens.access.sub);
    return tokens;
  }

  return {
    send,
    token,
    signIn,
    userinfo: (jwt) => json(endpoints.userinfo_endpoint, { authorization: `Bearer ${jwt}` }),
    close: () => agent.destroy(),
  };
}

/** Each takes one member's cookie, prepares, and returns the operation to repeat. */
const PREPARE = {
  sso: (http, setup, cookie) => () => http.signIn(cookie, setup.confidential, SCOPE),
  async refresh(http, setup, cookie) {
    let tokens = await http.signIn(cookie, setup.public, `${SCOPE} offline_access`);
    return async () => {
      const next = await http.token(setup.public, {
        grant_type: 'refresh_token',
        refresh_token: tokens.refresh_token,
      });
      assert(
        next.refresh_token && next.refresh_token !== tokens.refresh_token && next.id.sub === tokens.id.sub,
      );
      tokens = next;
    };
  },
  client_credentials: (http, setup) => async () => {
    const { access } = await http.token(setup.confidential, {
      grant_type: 'client_credentials',
      scope: setup.machineScope,
    });
    assert.equal(access.scope, setup.machineScope);
  },
  async userinfo(http, setup, cookie) {
    const tokens = await http.signIn(cookie, setup.confidential, SCOPE);
    return async () => {
      const { sub, email } = await http.userinfo(tokens.access_token);
      assert(sub === tokens.id.sub && email);
    };
  },
  async forward_auth(http, { issuer, proxied }, cookie) {
    const ask = (uri, answer) =>
      http.send(`${issuer}/forward-auth/${proxied.id}`, {
        accept: 'text/html',
        cookie: answer?.headers['set-cookie'][0].split(';')[0] ?? '',
        'x-forwarded-proto': 'https',
        'x-forwarded-host': proxied.host,
        'x-forwarded-uri': uri,
      });
    const started = await ask('/');
    const { pathname, search } = new URL((await http.send(started.location, { cookie })).location);
    const finished = await ask(pathname + search, started);
    const user = (await ask('/', finished)).headers['remote-user'];
    return async () => {
      const { status, headers } = await ask('/files?sort=name', finished);
      assert(status === 200 && user && headers['remote-user'] === user && headers['remote-email']);
    };
  },
};

export async function measure(server, workload, seconds, connections = 16) {
  const http = await connect(server.setup, connections);
  const operations = await Promise.all(
    server.setup.cookies.map((cookie) => PREPARE[workload](http, server.setup, cookie)),
  );
  const [queries, cpu, started, timings] = [await server.queries(), server.cpuMs(), performance.now(), []];
  await Promise.all(
    Array.from({ length: connections }, async (_, connection) => {
      const own = operations.filter((_, index) => index % connections === connection);
      for (let turn = 0, begun; (begun = performance.now()) < started + seconds * 1000; turn++) {
        await own[turn % own.length]();
        timings.push(performance.now() - begun);
      }
    }),
  );
  const elapsed = performance.now() - started;
  http.close();
  return {
    ops: (timings.length / elapsed) * 1000,
    p99Ms: quantile(timings, 0.99),
    cpuMs: (server.cpuMs() - cpu) / timings.length,
    queries: ((await server.queries()) - queries) / timings.length,
  };
}
