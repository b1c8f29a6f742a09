import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import pg from 'pg';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { readConfig } from '../../src/config/index.ts';
import { startPortal } from '../../src/server/index.ts';
import { Clock, parseDuration } from '../../src/base/clock.ts';
import { Agent } from './agent.js';
import { App } from './app.js';
import { shared } from './hooks.js';
import { Mailbox } from './mailbox.js';

export const unique = (prefix) => `${prefix}${randomBytes(4).toString('hex')}`;

export const scratchFolder = () => join(shared.folder, unique('scratch-'));

export async function newDatabase() {
  const name = unique('test_');
  const admin = new pg.Client(shared.postgres.url);
  await admin.connect();
  await admin.query(`create database ${name}`);
  await admin.end();
  return shared.postgres.url.replace(/postgres$/, name);
}

/** Completes a sign-in page by email, approving in the same browser. Returns the page that it leads to. */
export async function signInByEmail(page, email, mailbox, values) {
  await page.press('Email me a link', { email, ...values });
  const approval = await page.agent.get((await mailbox.take(email)).link);
  return approval.press('Approve');
}

/** A real portal in this process, with its own database, SMTP server and adjustable clock. */
export class TestPortal {
  time = { ahead: 0 };
  logs = [];

  async start(settings = {}) {
    this.mailbox ??= await new Mailbox().start();
    this.env ??= {
      PORT: String(await freePort()),
      DATA_DIR: scratchFolder(),
      DATABASE_URL: settings.DATABASE_URL ?? (await newDatabase()),
      SECRET_KEY: randomBytes(32).toString('hex'),
      SMTP_URL: this.mailbox.url,
      LOG_LEVEL: 'info',
    };
    const config = readConfig(Object.assign(this.env, settings));
    this.server = await startPortal(config, {
      clock: this.newClock(),
      logTo: { write: (line) => this.logs.push(line) },
    });
    return Object.assign(this, this.server.systems, {
      issuer: config.issuer,
      address: `http://127.0.0.1:${config.port}`,
    });
  }

  newClock() {
    return new Clock(() => Date.now() + this.time.ahead);
  }

  async stop() {
    await this.server.close();
    await this.mailbox.stop();
  }

  advance(duration) {
    this.time.ahead += parseDuration(duration);
  }

  agent(headers) {
    return new Agent(this.issuer, headers);
  }

  addMember(fields = {}, roles = []) {
    return this.membership.add(
      { email: `${unique('member-')}@example.org`, name: 'Test Member', ...fields },
      roles,
    );
  }

  async addApp(settings = {}, roles = ['member'], options) {
    const id = unique('app-');
    const { secret } = await this.apps.add(
      id,
      { redirectUris: `https://${id}.test/callback`, ...settings },
      roles,
    );
    const { redirectUris } = await this.clients.get(id);
    return Object.assign(await App.connect(this.issuer, id, secret, options), {
      redirectUri: redirectUris[0],
    });
  }

  allow(role, claims, app) {
    return this.apps.addClaimSet(role, JSON.stringify(claims), app?.id);
  }

  signInAt(page, member, values) {
    return signInByEmail(page, member.email, this.mailbox, values);
  }

  /** A browser in which this member, or a new one, has just signed in by email. */
  async signedIn(member, values) {
    const agent = Object.assign(this.agent(), { member: member ?? (await this.addMember()) });
    await this.signInAt(await agent.get('/login'), agent.member, values);
    return agent;
  }

  /** Every row of every table as text, with binary columns both as hex and as characters. */
  async dump() {
    const tables = await this.db.rows(`select tablename from pg_tables where schemaname = 'public'`);
    const rows = await Promise.all(
      tables.map(({ tablename }) => this.db.rows(`select t::text as row from ${tablename} t`)),
    );
    const text = rows
      .flat()
      .map(({ row }) => row)
      .join('\n');
    return text + text.replace(/\\x([0-9a-f]+)/g, (_, hex) => Buffer.from(hex, 'hex').toString('latin1'));
  }
}

/** A portal for the length of the enclosing `describe`. */
export function usePortal(settings) {
  const portal = new TestPortal();
  before(
    async () => void (await portal.start(await (typeof settings === 'function' ? settings() : settings))),
  );
  afterEach(async () => {
    portal.time.ahead = 0;
    await portal.db.run('delete from rate_limits');
  });
  after(() => portal.stop());
  return portal;
}
