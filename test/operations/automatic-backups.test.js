import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect } from 'chai';
import pg from 'pg';
import { AutomaticBackups } from '../../adapters/backups/automatic-backups.ts';
import { BackupFolder } from '../../adapters/backups/backup-folder.ts';
import { readHeader } from '../../adapters/backups/backup.ts';
import { appliedMigrations, MIGRATION_NAMES, migrationSource } from '../../adapters/migrate.ts';
import { readConfig } from '../../src/config/index.ts';
import { openDatabase } from '../../src/server/open-systems.ts';
import { openVault } from '../../adapters/vault.ts';
import { expectAccessible, shareSession, useChromium } from '../support/chromium.js';
import { goldAgent } from '../support/factors.js';
import { newDatabase, scratchFolder, TestPortal, usePortal } from '../support/portal.js';
import { command, commandJson } from '../support/process.js';
import { failure, times, until } from '../support/wait.js';

const namesIn = (folder) => (existsSync(folder) ? readdirSync(folder).sort() : []);

async function doctorOnBackups(env) {
  const { checks } = JSON.parse((await command(env, 'doctor', '--json')).stdout);
  return checks.find(({ check }) => check === 'backups');
}

describe('automatic backups', () => {
  describe('kept and deleted', () => {
    const portal = usePortal();
    let backups, folder;
    const names = () => namesIn(folder.path);
    const numbers = () => names().map((name) => Number.parseInt(name));
    const problem = async () => (await folder.status(portal.clock.date())).problem;
    beforeEach(() => {
      const dataDir = scratchFolder();
      [backups, folder] = [new AutomaticBackups(portal.db, portal.clock, dataDir), new BackupFolder(dataDir)];
    });

    async function runFor(days) {
      for (let day = 0; day < days; day++) {
        portal.advance('1d');
        await backups.makeDailyIfDue();
      }
    }

    async function whileTableIsLocked(work) {
      const other = new pg.Client(portal.env.DATABASE_URL);
      await other.connect();
      await other.query('begin; lock table recovery_codes');
      const waiting = `select pid from pg_locks where not granted and relation = 'recovery_codes'::regclass`;
      const running = backups.makeDailyIfDue().catch((error) => error);
      try {
        await work((await until(async () => (await other.query(waiting)).rows[0])).pid, other);
      } finally {
        await other.end();
      }
      return running;
    }

    it('makes none of an external Postgres', async () => {
      expect((await (await goldAgent(portal)).get('/admin/system')).find('#backups')).to.include(
        'does not back up',
      );
      expect(await doctorOnBackups(portal.env)).to.equal(undefined);
      expect(namesIn(join(portal.env.DATA_DIR, 'backups'))).to.deep.equal([]);
    });

    it('makes one a day, in a race too', async () => {
      await times(3, () => backups.makeDailyIfDue());
      portal.advance('23h');
      await backups.makeDailyIfDue();
      expect(numbers()).to.deep.equal([1]);
      portal.advance('1h');
      await backups.makeDailyIfDue();
      expect(numbers()).to.deep.equal([1, 2]);
    });

    it('forgets an erased member after 7 days', async () => {
      const { id, email } = await portal.addMember();
      const holding = () =>
        names().filter((name) => gunzipSync(readFileSync(join(folder.path, name))).includes(email));
      await runFor(1);
      await portal.db.run('delete from members where id = $1', [id]);
      await runFor(6);
      expect(holding()).to.have.length(1);
      await runFor(1);
      expect([holding(), numbers()]).to.deep.equal([[], [2, 3, 4, 5, 6, 7, 8]]);
    });

    it('keeps one from before a migration for 30 days, and only the last of repeated tries', async () => {
      const before = () => names().filter((name) => name.includes('before'));
      for (const text of ['first try', 'second try']) {
        portal.advance('5s');
        await folder.add('before-002', portal.clock.date(), async (path) => writeFileSync(path, text));
      }
      await runFor(30);
      expect(before().map((name) => readFileSync(join(folder.path, name), 'utf8'))).to.deep.equal([
        'second try',
      ]);
      await runFor(1);
      expect(before()).to.deep.equal([]);
    });

    it('keeps 7, and goes on, when the clock jumps back and forth by years', async () => {
      await folder.add('before-002', portal.clock.date(), async (path) => writeFileSync(path, ''));
      await runFor(7);
      const [right, years] = [portal.time.ahead, 20 * 365 * 86_400_000];
      for (const wrongBy of [years, -years, 0, years, -years, 0]) {
        portal.time.ahead = right + wrongBy;
        await backups.makeDailyIfDue();
      }
      expect(numbers()).to.deep.equal([1, 3, 4, 5, 6, 7, 8, 9]);
      await runFor(1);
      expect([numbers(), await problem()]).to.deep.equal([[1, 4, 5, 6, 7, 8, 9, 10], undefined]);
    });

    it('deletes nothing when a backup fails, and says so until one succeeds', async () => {
      await runFor(7);
      const good = names();
      portal.advance('1d');
      const error = await whileTableIsLocked((pid, other) =>
        other.query('select pg_cancel_backend($1)', [pid]),
      );
      expect(error).to.be.an('error');
      expect(names()).to.deep.equal(good);
      expect(await problem()).to.include('The last backup failed');
      await backups.makeDailyIfDue();
      expect([numbers().at(-1), await problem()]).to.deep.equal([8, undefined]);
    });

    it('gives up a backup at shutdown, leaving no file and no complaint', async () => {
      await runFor(1);
      portal.advance('1d');
      expect(await whileTableIsLocked(() => backups.abandon())).to.equal(undefined);
      expect([numbers(), await problem()]).to.deep.equal([[1], undefined]);
    });

    it('stays out of the way of a migration or restore', async () => {
      await portal.db.knex.transaction(async (trx) => {
        await trx.raw(`select pg_advisory_xact_lock(hashtext('migrate'))`);
        await backups.makeDailyIfDue();
      });
      expect(names()).to.deep.equal([]);
    });

    it("clears what a crash left, and leaves people's own files", async () => {
      mkdirSync(folder.path, { recursive: true });
      for (const name of ['000001-daily-2020-01-01T000000Z.gz.77.part', 'mine.gz'])
        writeFileSync(join(folder.path, name), '');
      expect(await problem()).to.include('no daily backup yet');
      await runFor(1);
      expect(names().join()).to.match(/^000001-daily-[^,]+Z\.gz,mine\.gz$/);
    });
  });

  describe('of a running embedded portal', () => {
    const portal = usePortal({ DATABASE_URL: '' });
    const newBrowser = useChromium();
    const folder = () => join(portal.env.DATA_DIR, 'backups');
    const made = (count) => until(() => namesIn(folder()).filter((name) => name.endsWith('.gz'))[count - 1]);

    it('makes a private one at the start, which doctor and the System page show', async () => {
      const name = await made(1);
      expect([folder(), join(folder(), name)].map((path) => statSync(path).mode & 0o777)).to.deep.equal([
        0o700, 0o600,
      ]);
      const { status, detail } = await doctorOnBackups(portal.env);
      expect(status).to.equal('ok');
      expect(detail).to.include(`1 in ${folder()}, the latest from 2`);

      const admin = await goldAgent(portal);
      const shown = async () => (await admin.get('/admin/system')).find('#backups');
      expect(await shown())
        .to.include(`1 in ${folder()}`)
        .and.include(name)
        .and.not.include('overdue');
      portal.advance('27h');
      await admin.passkey.signIn(admin);
      expect(await shown()).to.include('overdue');

      const page = await newBrowser();
      await shareSession(page, admin);
      await page.goto(`${portal.issuer}/admin/system`);
      await page.getByText('The daily backup is overdue').waitFor();
      await expectAccessible(page, 'admin-backups');
    });

    it('makes one that restores', async () => {
      const { email } = await portal.addMember();
      await portal.server.close();
      portal.advance('1d');
      await portal.start();
      const env = { ...portal.env, DATABASE_URL: await newDatabase() };
      await commandJson(env, 'restore', join(folder(), await made(2)));
      expect((await commandJson(env, 'member', 'list')).map((member) => member.email)).to.include(email);
    });

    it('goes on serving when the folder is unusable, and warns', async () => {
      await portal.server.close();
      rmSync(folder(), { recursive: true });
      writeFileSync(folder(), '');
      await portal.start();
      await until(() => portal.logs.some((line) => line.includes('"job":"backup"')));
      expect((await (await goldAgent(portal)).get('/admin/system')).find('#backups')).to.include(
        'cannot be read',
      );
      expect((await doctorOnBackups(portal.env)).status).to.equal('warn');
    });
  });

  describe('before a migration', () => {
    let env, folder, old;
    beforeEach(async () => {
      env = { DATA_DIR: scratchFolder(), DATABASE_URL: '', SECRET_KEY: 'k'.repeat(32) };
      folder = join(env.DATA_DIR, 'backups');
      old = await openDatabase(readConfig(env));
      await old.value.knex.migrate.up({ migrationSource });
      await openVault(old.value, env.SECRET_KEY);
      await old.value.run(
        `insert into members (id, email, created) values (gen_random_uuid(), 'early@example.org', now())`,
      );
    });
    afterEach(() => old.close());

    it('saves the old data once, when two commands start together', async () => {
      await times(2, () => commandJson(env, 'member', 'list'));
      expect(await appliedMigrations(old.value)).to.have.members(MIGRATION_NAMES);
      expect(namesIn(folder).join()).to.match(/^000001-before-002-[^,]+\.gz$/);
      const file = join(folder, namesIn(folder)[0]);
      expect((await readHeader(file)).migrations).to.deep.equal(['001-sign-in']);
      expect(gunzipSync(readFileSync(file)).toString()).to.include('early@example.org');
    });

    it('lets neither a command nor the server migrate without one', async () => {
      writeFileSync(folder, '');
      const portal = new TestPortal();
      const [{ code, stderr }, error] = [
        await command(env, 'member', 'list'),
        await failure(portal.start(env)),
      ];
      expect(code).to.equal(1);
      for (const message of [stderr, error.message])
        expect(message)
          .to.match(/^The database was not upgraded/)
          .and.include(folder);
      expect(await appliedMigrations(old.value)).to.deep.equal(['001-sign-in']);

      rmSync(folder);
      await portal.start();
      await portal.stop();
      expect(namesIn(folder)[0]).to.include('before-002');
    });
  });
});
