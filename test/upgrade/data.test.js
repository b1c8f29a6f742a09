// The keys and secrets in 8dbfead/ were made for this test, and protect nothing.
import { createHmac, createPrivateKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import pg from 'pg';
import { App } from '../support/app.js';
import { Authenticator } from '../support/authenticator.js';
import { addController } from '../support/controller.js';
import { levelOf, totpCode } from '../support/factors.js';
import { newDatabase, scratchFolder, TestPortal } from '../support/portal.js';
import { commandJson, startCommand } from '../support/process.js';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { travelTo } from './time.js';

const fixture = (name) => join(import.meta.dirname, '8dbfead', name);
const released = JSON.parse(readFileSync(fixture('secrets.json'), 'utf8'));
const sql = readFileSync(fixture('database.sql'), 'utf8');
const TABLES = sql.match(/(?<=^create table )\w+/gm).filter((name) => !/^(knex_|catalog_version)/.test(name));

async function query(url, text) {
  const db = new pg.Client(url);
  await db.connect();
  return db.query(text).finally(() => db.end());
}

async function rowsIn(url) {
  const results = await query(
    url,
    TABLES.map((table) => `select to_jsonb(t) as row from ${table} t`).join(';'),
  );
  return Object.fromEntries(TABLES.map((table, index) => [table, results[index].rows.map(({ row }) => row)]));
}

const FORMS = {
  async 'a database to migrate'(env) {
    await query(env.DATABASE_URL, sql);
    await commandJson(env, 'member', 'list');
  },
  'a backup to restore': (env) => commandJson(env, 'restore', fixture('portal.backup')),
};

for (const [form, open] of Object.entries(FORMS)) {
  describe(`the data of release 8dbfead, as ${form}`, () => {
    const portal = new TestPortal();
    let upgraded, comeBack;

    before(async () => {
      const env = {
        DATABASE_URL: await newDatabase(),
        DATA_DIR: scratchFolder(),
        SECRET_KEY: released.secretKey,
      };
      await open(env);
      upgraded = await rowsIn(env.DATABASE_URL);
      comeBack = travelTo(new Date(Date.parse(released.time) + 120_000).toISOString());
      // The issuer's port is new each time. A passkey is tied only to its host, which stays localhost.
      await portal.start(env);
    });
    after(async () => {
      comeBack?.();
      if (portal.server) await portal.stop();
    });

    const connectApp = () => App.connect(portal.issuer, released.app.id, released.app.secret);
    async function withOldCookie() {
      const agent = portal.agent();
      await agent.jar.setCookie(released.cookie, portal.issuer);
      return agent;
    }

    it('keeps every value of every row', async () => {
      const untouched = await newDatabase();
      await query(untouched, sql);
      for (const [table, rows] of Object.entries(await rowsIn(untouched))) {
        expect(rows, table).not.to.have.length(0);
        const columns = Object.keys(rows[0]);
        const kept = upgraded[table].map((row) =>
          Object.fromEntries(columns.map((name) => [name, row[name]])),
        );
        // A session that used a code is marked as having done so, beside what it already lists.
        if (table === 'sessions')
          for (const row of kept)
            row.credentials = row.credentials.filter((id) => !id.startsWith('00000000-0000-'));
        expect(kept, table).to.include.deep.members(rows);
      }
    });

    it('keeps the session, at its level', async () => {
      expect(await levelOf(await withOldCookie())).to.equal('gold');
    });

    it('takes the passkey', async () => {
      const { id, userHandle, privateKey } = released.passkey;
      const passkey = Object.assign(new Authenticator(), {
        id: Buffer.from(id, 'base64url'),
        userHandle,
        keys: { privateKey: createPrivateKey({ key: privateKey, format: 'jwk' }) },
      });
      const agent = portal.agent();
      await passkey.signIn(agent);
      expect(await levelOf(agent)).to.equal('gold');
    });

    for (const [what, code] of [
      ['a TOTP code', () => totpCode(portal, released.totpKey)],
      ['a recovery code', () => released.recoveryCodes[0]],
    ]) {
      it(`takes ${what}`, async () => {
        const agent = await portal.signedIn(released.member);
        expect(await levelOf(agent)).to.equal('silver');
        await agent.send('/login/code?level=gold', { code: code() });
        expect(await levelOf(agent)).to.equal('gold');
      });
    }

    const asReleased = () =>
      portal.db.run('update keyfobs set sealed_uid = null, head_hash = null, tail_hash = null');

    async function expectFobToJoinList(see) {
      const door = await addController(portal);
      await portal.roles.grant(door.role, released.member.id);
      expect([await door.list(), await portal.keyfobs.countWaiting()]).to.deep.equal([[], 1]);
      await see(door);
      expect(await door.list()).to.deep.equal([{ uid: released.fob, until: null }]);
      expect(await portal.keyfobs.countWaiting()).to.equal(0);
      expect((await portal.dump()).toUpperCase().includes(released.fob)).to.equal(false);
    }

    it("passes the fob at a controller's check, and then lists it", () =>
      expectFobToJoinList(async (door) => expect((await door.check(released.fob)).allow).to.equal(true)));

    it('lists the fob once it is imported again', async () => {
      await asReleased();
      const file = Buffer.from(`email,fob\n${released.member.email},${released.fob}`);
      await expectFobToJoinList(() => portal.memberImport.apply(file, {}, () => {}));
    });

    it("takes the fob, at a station with the station's secret", async () => {
      await asReleased();
      const { id, secret, url } = released.station;
      const port = String(await freePort());
      const env = {
        ISSUER: portal.issuer,
        STATION_CLIENT_ID: id,
        STATION_CLIENT_SECRET: secret,
        STATION_PORT: port,
      };
      const station = startCommand(env, ['keyfob-station']);
      try {
        await station.prints(/is ready/);
        const agent = portal.agent();
        agent.route = ({ href }) => href.replace(url, `http://127.0.0.1:${port}`);
        await (await agent.send('/login/keyfob', { station: id })).press('Continue', { uid: released.fob });
        expect(await levelOf(agent)).to.equal('plastic');
        expect(await portal.keyfobs.countWaiting()).to.equal(0);
      } finally {
        await station.stop();
      }
    });

    it("takes an app's secret and refresh token", async () => {
      const app = await connectApp();
      const tokens = await app.refresh({ refresh_token: released.app.refreshToken });
      expect(tokens.claims()).to.include({ sub: released.member.id, acr: 'gold' });
      expect(await app.userinfo(tokens)).to.include({
        email: released.member.email,
        name: released.member.name,
      });
    });

    it('remembers consent', async () => {
      const tokens = await (await connectApp()).signIn(await withOldCookie());
      expect(tokens.claims().sub).to.equal(released.member.id);
    });

    it('publishes the key that signed an earlier ID token', async () => {
      const keys = createRemoteJWKSet(new URL('/jwks', portal.issuer));
      expect((await jwtVerify(released.app.idToken, keys)).payload.sub).to.equal(released.member.id);
    });

    it("takes a forum's secret, and signs with it", async () => {
      const { id, secret, returnUrl } = released.forum;
      const sign = (text) => createHmac('sha256', secret).update(text).digest('hex');
      const sso = btoa(new URLSearchParams({ nonce: 'second', return_sso_url: returnUrl }));
      const page = await (
        await withOldCookie()
      ).get(`/discourse/${id}?${new URLSearchParams({ sso, sig: sign(sso) })}`);
      const answer = Object.fromEntries(page.arrived.searchParams);
      expect(answer.sig).to.equal(sign(answer.sso));
      expect(Object.fromEntries(new URLSearchParams(atob(answer.sso)))).to.include({
        nonce: 'second',
        external_id: '17',
        email: released.member.email,
      });
    });

    it('sends the mail that was waiting', async () => {
      expect((await portal.mailbox.take(released.waiting)).link).to.include('http://localhost:');
    });
  });
}
