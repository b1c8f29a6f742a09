// Fills a portal's database with members, roles, ClaimSets, clients and stored tokens.
import { readConfig } from '../src/config/index.ts';
import { openSystems } from '../src/server/open-systems.ts';
import { formatReference } from '../src/base/secrets.ts';

const [redirectUri, machineScope] = ['https://app.test/callback', 'email:send'];

/** Other members' sessions, grants and refresh tokens, the size of real ones. They only take up room. */
async function addStoredTokens(db, perMember) {
  await db.run(`insert into sessions (id, token_hash, member_id, created, last_active, last_email_auth, shared, browser, ip, rotated)
    select gen_random_uuid(), sha256(id::text::bytea), id, now(), now(), now(), false, '', '', now() from members`);
  await db.run(
    `insert into grants select gen_random_uuid(), member_id, 'public', id, '{openid,profile,email}', '{}', 'silver', now(), now() + '90 days'
     from sessions, generate_series(1, $1)`,
    [perMember],
  );
  await db.run(`insert into oidc_artifacts (id_hash, kind, sealed_payload, grant_id, expires)
    select sha256(id::text::bytea), 'RefreshToken', repeat(id::text, 13)::bytea, id, expires from grants`);
}

export async function seedPortal(env, { members, tokensEach, signedIn }) {
  const { value: systems, close } = await openSystems(readConfig(env));
  const { db, config, apps } = systems;
  try {
    const rows = Array.from(
      { length: members },
      (_, n) => `m${n}@example.org,Member ${n},m${n},"team${n % 10}, tool${n % 7}"`,
    );
    await systems.memberImport.apply(
      Buffer.from(`email,name,username,roles\n${rows.join('\n')}`),
      {},
      () => {},
    );
    for (const { name } of await systems.roles.all())
      await apps.addClaimSet(name, JSON.stringify({ groups: [name], scope: [`${name}:use`] }));
    // The other servers give this client no refresh token either, because it does not ask for offline_access.
    const settings = {
      redirectUris: redirectUri,
      grants: 'authorization_code client_credentials',
      scopes: machineScope,
    };
    const { secret } = await apps.add('confidential', settings, ['member']);
    await apps.add('public', { redirectUris: redirectUri, public: true }, ['member']);
    await apps.addClaimSet('member', '{"scope": ["offline_access"]}', 'public');
    const proxied = { id: 'proxied', host: 'proxied.test' };
    await apps.add(proxied.id, { protocol: 'forward-auth', homeUrl: `https://${proxied.host}/` }, ['member']);
    await addStoredTokens(db, tokensEach);

    const cookies = [];
    for (const { id } of await db.rows('select id from members order by id limit $1', [signedIn])) {
      cookies.push(
        `portal_session=${formatReference((await systems.sessions.authenticate(id, 'email')).newCookie)}`,
      );
    }
    await systems.signingKeys.ensure();
    await db.unprepared('vacuum analyze');
    await db.unprepared('checkpoint');
    const discovery = `${config.issuer}/.well-known/openid-configuration`;
    return {
      issuer: config.issuer,
      discovery,
      confidential: { id: 'confidential', secret },
      public: { id: 'public' },
      proxied,
      redirectUri,
      machineScope,
      cookies,
    };
  } finally {
    await close();
  }
}
