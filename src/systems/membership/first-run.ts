import { BackupFolder } from '../../../adapters/backups/backup-folder.ts';
import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import type { CatalogCache } from '../apps/catalog.ts';
import type { Audit } from '../records/audit.ts';
import type { Factors } from '../sign-in/factors.ts';

export type Steps = Record<'factor' | 'mail' | 'members' | 'app' | 'logo' | 'backups', boolean>;

type Mark = 'closed' | 'own-backups';

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  audit: Audit;
  catalog: CatalogCache;
  factors: Factors;
}

/** What a new portal still needs. Each step is read from the state of things, however it came about. */
export class FirstRun {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Undefined once it has been finished or dismissed. It never comes back. */
  async stepsFor(adminId: string): Promise<Steps | undefined> {
    const { db, catalog, factors } = this.#use;
    if (await this.#has('closed')) return undefined;
    const { clients, look } = await catalog.current();
    const steps = {
      factor: (await factors.heldBy(adminId)).any,
      mail: await this.#testMailHasLeft(),
      members: Boolean(await db.row('select from members offset 1 limit 1')),
      app: [...clients.values()].some(({ protocol }) => protocol !== 'controller'),
      logo: look.logo !== null,
      backups: await this.hasBackups(),
    };
    if (Object.values(steps).includes(false)) return steps;
    await this.#mark('closed');
    return undefined;
  }

  /** The portal cannot see the backups of a Postgres that it does not run, so there it takes an admin's word. */
  async hasBackups(): Promise<boolean> {
    const { config, clock } = this.#use;
    if (config.databaseUrl) return this.#has('own-backups');
    return !(await new BackupFolder(config.dataDir).status(clock.date())).problem;
  }

  async confirmBackups(): Promise<void> {
    await this.#use.audit.change('system.backups-confirmed', {}, () => this.#mark('own-backups'));
  }

  async dismiss(): Promise<void> {
    await this.#use.audit.change('system.first-run-dismissed', {}, () => this.#mark('closed'));
  }

  /** A mail stays in the outbox until the mail server has taken it. One that is only printed proves nothing. */
  async #testMailHasLeft(): Promise<boolean> {
    const { config, db } = this.#use;
    const sql = `select from audit_log sent where event = 'system.test-mail-sent' and not exists (
       select from outbox where kind = 'mail' and 'member:' || member_id = sent.actor
         and created between sent.at - interval '10 seconds' and sent.at) limit 1`;
    return Boolean(config.smtpUrl && (await db.row(sql)));
  }

  async #has(mark: Mark): Promise<boolean> {
    return Boolean(await this.#use.db.row('select from first_run_marks where mark = $1', [mark]));
  }

  async #mark(mark: Mark): Promise<boolean> {
    return (
      (await this.#use.db.run('insert into first_run_marks values ($1) on conflict do nothing', [mark])) > 0
    );
  }
}
