// Made the folder 8dbfead/, which is never edited. It runs that release's own code and test support:
//   node test/upgrade/make-fixture.js CHECKOUT_WITH_NODE_MODULES OUTPUT_FOLDER
import { createHmac, hash } from 'node:crypto';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import pg from 'pg';
import { commandLines, discoveryLines, EVERY_FEATURE, routeLines, settingNames } from './surface.js';
import { travelTo } from './time.js';

if (process.argv.length !== 4) throw new Error("Give the release's folder, and a folder to write to.");
const [release, output] = process.argv.slice(2).map((path) => resolve(path));
const load = (path) => import(pathToFileURL(join(release, path)));
const save = (name, value) => writeFileSync(join(output, name), `${JSON.stringify(value, null, 2)}\n`);

// Long ago, so that a test which depends on the real date fails at once, rather than in a year.
travelTo('2024-03-01T12:00:00Z');
const { mochaHooks } = await load('test/support/hooks.js');
const { TestPortal } = await load('test/support/portal.js');
const { enrolPasskey, enrolTotp, giveFob, startStation } = await load('test/support/factors.js');
const { commandJson } = await load('test/support/process.js');

const migrations = {};
for (const file of readdirSync(join(release, 'adapters/migrations')).sort())
  migrations[file.replace('.ts', '')] = (await load(`adapters/migrations/${file}`)).default;

async function describeSurface(portal) {
  const { readConfig } = await load('src/config.ts');
  const { readStationSettings } = await load('src/keyfob-station/settings.ts');
  const { Command } = await load('node_modules/commander/index.js');
  return {
    commands: await commandLines((await load('src/cli/index.ts')).runCommand, Command),
    settings: settingNames(readConfig, readStationSettings),
    routes: routeLines((await load('src/app.ts')).createApp(portal.server.systems).routers),
    discovery: await discoveryLines(portal.issuer),
    migrations: Object.fromEntries(
      Object.entries(migrations).map(([name, sql]) => [name, hash('sha256', sql)]),
    ),
  };
}

async function addForum(portal, agent) {
  const returnUrl = 'https://forum.test/session/sso_login';
  const { secret } = await portal.clients.add('forum', { protocol: 'discourse', redirectUris: returnUrl }, [
    'member',
  ]);
  await portal.allow('laser', { groups: ['laser-users'] }, { id: 'forum' });
  const sso = btoa(new URLSearchParams({ nonce: 'first', return_sso_url: returnUrl }));
  const sig = createHmac('sha256', secret).update(sso).digest('hex');
  await agent.get(`/discourse/forum?${new URLSearchParams({ sso, sig })}`);
  return { id: 'forum', secret, returnUrl };
}

async function fill(portal) {
  await portal.roles.add('laser', 'May use the laser cutter');
  const member = await portal.addMember(
    {
      email: 'ada@example.org',
      name: 'Ada O\'Brien "李" \\',
      username: 'ada',
      externalId: '17',
      joinDate: '2020-01-31',
    },
    ['admin', 'laser'],
  );
  const other = (name, fields) => portal.addMember({ email: `${name}@example.org`, ...fields }, ['laser']);
  await other('left', { leaveDate: '2023-12-31' });
  const [disabled, waiting] = [await other('disabled'), await other('waiting')];
  await commandJson(portal.env, 'member', 'disable', disabled.email);
  await portal.db.run(`update member_roles set until = '2030-06-30' where role = 'laser'`);

  const agent = await portal.signedIn(member);
  const passkey = await enrolPasskey(agent);
  const totp = await enrolTotp(portal, agent);
  const fob = await giveFob(portal, member);
  const station = await startStation(portal);
  try {
    await station.tap(portal.agent(), fob);
  } finally {
    await station.stop();
  }
  await passkey.signIn(agent);

  const app = await portal.addApp({ consent: 'true' });
  await portal.allow('member', { scope: ['offline_access'] }, app);
  const asked = await app.visit(agent, { scope: 'openid profile email offline_access', prompt: 'consent' });
  const tokens = await asked.exchange(await asked.press('Allow'));
  const forum = await addForum(portal, agent);

  // A sign-in under way, whose mail is still in the outbox.
  await portal.mailbox.stop();
  await (await portal.agent().get('/login')).press('Email me a link', { email: waiting.email });

  const { key, value } = await agent.cookie('session');
  return {
    time: new Date().toISOString(),
    secretKey: portal.env.SECRET_KEY,
    member: { id: member.id, email: member.email, name: member.name },
    waiting: waiting.email,
    cookie: `${key}=${value}`,
    passkey: {
      id: passkey.id.toString('base64url'),
      userHandle: passkey.userHandle,
      privateKey: passkey.keys.privateKey.export({ format: 'jwk' }),
    },
    totpKey: totp.key,
    recoveryCodes: totp.recoveryCodes ?? passkey.recoveryCodes,
    fob,
    station: { id: station.id, secret: station.env.STATION_CLIENT_SECRET, url: station.url },
    app: { id: app.id, secret: app.secret, refreshToken: tokens.refresh_token, idToken: tokens.id_token },
    forum,
  };
}

const KNEX_TABLES = `
create table knex_migrations (id serial primary key, name varchar(255), batch integer, migration_time timestamptz);
create table knex_migrations_lock (index serial primary key, is_locked integer);
`;

async function dumpSql(url) {
  const db = new pg.Client({ connectionString: url, types: { getTypeParser: () => String } });
  await db.connect();
  const schema = Object.values(migrations).join('') + KNEX_TABLES;
  const lines = [schema, 'delete from roles;', 'delete from catalog_version;'];
  for (const table of schema.match(/(?<=^create table )\w+/gm)) {
    const { rows: columns } = await db.query(
      `select attname as name, pg_get_serial_sequence($1::text, attname) as sequence from pg_attribute
       where attrelid = $1::text::regclass and attnum > 0 and attgenerated = '' order by attnum`,
      [table],
    );
    const names = columns.map(({ name }) => name).join(', ');
    const { rows } = await db.query({ text: `select ${names} from ${table}`, rowMode: 'array' });
    if (!rows.length) throw new Error(`${table} is empty.`);
    const values = rows.map((row) =>
      row.map((cell) => (cell === null ? 'null' : pg.escapeLiteral(cell).trim())),
    );
    lines.push(
      `insert into ${table} (${names}) values\n${values.map((row) => `  (${row.join(', ')})`).join(',\n')};`,
    );
    for (const { name, sequence } of columns)
      if (sequence) lines.push(`select setval('${sequence}', max(${name})) from ${table};`);
  }
  await db.end();
  return `${lines.join('\n')}\n`;
}

mkdirSync(output, { recursive: true });
await mochaHooks.beforeAll();
try {
  const portal = await new TestPortal().start(EVERY_FEATURE);
  try {
    save('surface.json', await describeSurface(portal));
    save('secrets.json', await fill(portal));
  } finally {
    await portal.stop();
  }
  await commandJson(portal.env, 'backup', join(output, 'portal.backup'));
  writeFileSync(join(output, 'database.sql'), await dumpSql(portal.env.DATABASE_URL));
} finally {
  await mochaHooks.afterAll();
}
