// The embedded database's automatic backups, as files. They age by number, never by date: the clock may be wrong.
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DAY, HOUR } from '../../src/base/clock.ts';
import { readIfPresent } from '../private-file.ts';

const DAILY_KEPT = 7;
/** A backup from before a migration stays for this many daily ones. */
const BEFORE_MIGRATION_KEPT_FOR = 30;

const NAME = /^(\d{6})-(daily|before-\d{3})-(\d{4}-\d\d-\d\dT\d\d)(\d\d)(\d\d)Z\.gz(\.\d+\.part)?$/;

type Kind = 'daily' | `before-${string}`;

export interface BackupFile {
  name: string;
  /** Counts daily backups. One from before a migration has the number of the next. */
  number: number;
  kind: Kind;
  created: Date;
  /** False while it is being written, or if that was cut off. */
  whole: boolean;
}

export interface BackupStatus {
  folder: string;
  /** The last made is first. */
  files: BackupFile[];
  problem?: string;
}

const wholeDailies = (files: BackupFile[]): BackupFile[] =>
  files.filter(({ kind, whole }) => whole && kind === 'daily');

/** One dated in the future does not count, or a clock that was once ahead would stop all backups. */
const hasDailyWithin = (files: BackupFile[], period: number, now: Date): boolean =>
  wholeDailies(files).some(({ created }) => +created > +now - period && +created < +now + HOUR);

function outdated(files: BackupFile[], made: BackupFile): BackupFile[] {
  const others = files.filter(({ name }) => name !== made.name);
  // A migration that fails at every start must not fill the disk.
  if (made.kind !== 'daily')
    return others.filter(({ kind, number }) => kind === made.kind && number === made.number);
  return [
    ...wholeDailies(others).slice(DAILY_KEPT - 1),
    ...others.filter(
      ({ kind, number, whole }) =>
        !whole || (kind !== 'daily' && number <= made.number - BEFORE_MIGRATION_KEPT_FOR),
    ),
  ];
}

function parseName(name: string): BackupFile | undefined {
  const [, number, kind, dayAndHour, minute, second, draft] = NAME.exec(name) ?? [];
  const created = new Date(`${dayAndHour}:${minute}:${second}Z`);
  if (!number || Number.isNaN(+created)) return undefined;
  return { name, number: Number(number), kind: kind as Kind, created, whole: !draft };
}

export class BackupFolder {
  readonly path: string;
  /** Outside the folder, which may be the very thing that cannot be written. */
  readonly #failureFile: string;

  constructor(dataDir: string) {
    this.path = join(dataDir, 'backups');
    this.#failureFile = join(dataDir, 'backup-failure');
  }

  async isDailyDue(now: Date): Promise<boolean> {
    return !hasDailyWithin(await this.#list(), DAY, now);
  }

  /** Old backups go only once `write` has made a whole new one. Call it in one process at a time. */
  async add(kind: Kind, now: Date, write: (path: string) => Promise<unknown>): Promise<void> {
    await mkdir(this.path, { recursive: true, mode: 0o700 });
    const files = await this.#list();
    const last = files.find(({ whole }) => whole);
    const number = last ? last.number + Number(last.kind === 'daily') : 1;
    const time = now.toISOString().replace(/:|\.\d+/g, '');
    const name = `${String(number).padStart(6, '0')}-${kind}-${time}.gz`;
    await write(join(this.path, name));
    for (const old of outdated(files, { name, number, kind, created: now, whole: true }))
      await rm(join(this.path, old.name), { force: true });
    await rm(this.#failureFile, { force: true });
  }

  async noteFailure(error: Error): Promise<void> {
    // On a full disk even this may fail. The backups then show as overdue.
    await writeFile(this.#failureFile, error.message, { mode: 0o600 }).catch(() => {});
  }

  async status(now: Date): Promise<BackupStatus> {
    try {
      const files = (await this.#list()).filter(({ whole }) => whole);
      return { folder: this.path, files, problem: await this.#problemWith(files, now) };
    } catch (error) {
      const problem = `The backups cannot be read: ${(error as Error).message}. Check the folder and its owner.`;
      return { folder: this.path, files: [], problem };
    }
  }

  async #problemWith(files: BackupFile[], now: Date): Promise<string | undefined> {
    const failure = await readIfPresent(this.#failureFile);
    if (failure !== undefined)
      return `The last backup failed${failure && ` (${failure})`}. Check that the folder can be written to, and that its disk has room.`;
    if (!wholeDailies(files).length)
      return 'There is no daily backup yet. The portal makes them while it runs.';
    if (!hasDailyWithin(files, DAY + 2 * HOUR, now))
      return "The daily backup is overdue. Check that the portal is running, its log, and this machine's clock.";
    return undefined;
  }

  /** Files with other names are someone's own, and are left alone. */
  async #list(): Promise<BackupFile[]> {
    const names = await readdir(this.path).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw error;
      return [];
    });
    return names
      .sort()
      .reverse()
      .flatMap((name) => parseName(name) ?? []);
  }
}
