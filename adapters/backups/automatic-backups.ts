// Nobody else looks after the embedded Postgres, and a later major version cannot open its files.
import type { Clock } from '../../src/base/clock.ts';
import { Refusal } from '../../src/base/refusal.ts';
import type { Database } from '../database.ts';
import { checkCompatible, MIGRATION_NAMES } from '../migrate.ts';
import { storedMasterKey } from '../vault.ts';
import { BackupFolder } from './backup-folder.ts';
import { writeBackup } from './backup.ts';

export class AutomaticBackups {
  readonly #db: Database;
  readonly #clock: Clock;
  readonly #folder: BackupFolder;
  readonly #stopping = new AbortController();

  constructor(db: Database, clock: Clock, dataDir: string) {
    this.#db = db;
    this.#clock = clock;
    this.#folder = new BackupFolder(dataDir);
  }

  async makeDailyIfDue(): Promise<void> {
    const isDue = (): Promise<boolean> => this.#folder.isDailyDue(this.#clock.date());
    try {
      if (!(await isDue())) return;
      await this.#alone('or skip', async () => {
        if (await isDue()) await this.#make('daily');
      });
    } catch (error) {
      if (this.#stopping.signal.aborted) return;
      await this.#folder.noteFailure(error as Error);
      throw error;
    }
  }

  async makeBeforeMigrating(): Promise<void> {
    if (!(await this.#nextMigration())) return;
    await this.#alone('or wait', async () => {
      const next = await this.#nextMigration();
      if (!next) return;
      await this.#make(`before-${next.slice(0, 3)}`).catch((error: Error) => {
        throw new Refusal(
          `The database was not upgraded, because it could not be backed up first (${error.message}). Check that ${this.#folder.path} can be written to and that its disk has room, then try again.`,
        );
      });
    });
  }

  /** Gives up a backup under way. The next start makes it again. */
  abandon(): void {
    this.#stopping.abort();
  }

  /** Undefined too when there is no portal here yet, and so nothing to lose. */
  async #nextMigration(): Promise<string | undefined> {
    const applied = await checkCompatible(this.#db);
    const next = MIGRATION_NAMES.find((name) => !applied.includes(name));
    return next && applied.length && (await storedMasterKey(this.#db)) ? next : undefined;
  }

  #make(kind: Parameters<BackupFolder['add']>[0]): Promise<void> {
    const now = this.#clock.date();
    return this.#folder.add(kind, now, (path) => writeBackup(this.#db, path, now, this.#stopping.signal));
  }

  /**
   * Keeps out migrations, restores and other processes' backups. The lock has a connection of its own,
   * because the backup's snapshot must not begin until the lock is held.
   */
  async #alone(ifTaken: 'or wait' | 'or skip', work: () => Promise<void>): Promise<void> {
    await this.#db.knexTransaction(async (trx) => {
      if (ifTaken === 'or wait') await trx.raw(`select pg_advisory_xact_lock(hashtext('migrate'))`);
      const held = await trx.raw<{ rowCount: number }>(
        `select where pg_try_advisory_xact_lock(hashtext('migrate'))`,
      );
      if (held.rowCount) await work();
    });
  }
}
