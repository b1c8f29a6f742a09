import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, open, rm, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../src/base/refusal.ts';
import { readIfPresent } from '../private-file.ts';
import { isPostgresOn } from './processes.ts';
import { findPrograms, handToPostgres, launch, type Programs, publishFolder } from './programs.ts';

const SERVER_SETTINGS = [
  'listen_addresses=127.0.0.1',
  'unix_socket_directories=',
  'jit=off',
  // Failed statements and their rows would put members' data in the log.
  'log_min_error_statement=panic',
  'log_error_verbosity=terse',
  'log_checkpoints=off',
];

const SET_UP_TIMEOUT = 120_000;
const LOCK_TIMEOUT = 30_000;
const STOP_TIMEOUT = 10_000;

// Postgres fills its lock file as soon as it has made it.
const TIME_TO_FILL = 3000;

// Larger than any system's process ids.
const NO_PROCESS = 2 ** 31 - 1;

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** The database files under DATA_DIR, and the server process that may be running on them. */
export class Cluster {
  readonly logFile: string;
  readonly #home: string;
  readonly #folder: string;
  readonly #lockFile: string;

  constructor(dataDir: string) {
    this.logFile = join(dataDir, 'postgres.log');
    this.#home = join(dataDir, 'postgres');
    this.#folder = join(this.#home, 'data');
    this.#lockFile = join(this.#folder, 'postmaster.pid');
  }

  async running(): Promise<{ pid: number; port: number } | undefined> {
    const lines = (await readIfPresent(this.#lockFile))?.split('\n') ?? [];
    const [pid, port] = [Number(lines[0]), Number(lines[3])];
    return (await this.#isOurs(pid)) ? { pid, port } : undefined;
  }

  /** Returns once the server holds its lock file, or has exited. */
  async start(port: number, password: string): Promise<void> {
    const programs = await findPrograms(dirname(this.#home));
    if (!existsSync(this.#home)) await this.#create(programs, password);
    const major = await readIfPresent(join(this.#folder, 'PG_VERSION'));
    if (major !== programs.major) {
      throw new Refusal(
        `${this.#home} was made by Postgres ${major}, and this release embeds ${programs.major}. Back it up with the release that made it, then restore into an empty DATA_DIR.`,
      );
    }
    await this.#disownStaleLock();
    const server = launch(join(programs.folder, 'postgres'), this.#home, this.logFile, (home) => [
      ...['-D', join(home, 'data'), '-p', String(port)],
      ...SERVER_SETTINGS.flatMap((setting) => ['-c', setting]),
    ]);
    await once(server, 'spawn');
    server.unref();
    const deadline = performance.now() + LOCK_TIMEOUT;
    while (server.exitCode === null && server.signalCode === null && !(await this.running())) {
      if (performance.now() > deadline) return void server.kill('SIGKILL');
      await sleep(10);
    }
  }

  /** A server that is slow to stop is left to finish by itself. */
  async stop(): Promise<void> {
    const server = await this.running();
    if (!server) return;
    try {
      process.kill(server.pid, 'SIGINT');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
    }
    const deadline = performance.now() + STOP_TIMEOUT;
    while (performance.now() < deadline && (await this.#isOurs(server.pid))) await sleep(10);
  }

  /** Why Postgres last gave up, in its own words, and where to read more. */
  async lastComplaint(): Promise<string> {
    const log = await open(this.logFile).catch(() => undefined);
    if (!log) return `See ${this.logFile}.`;
    try {
      const position = Math.max(0, (await log.stat()).size - 4096);
      const { buffer, bytesRead } = await log.read({ position });
      const said = buffer
        .toString('utf8', 0, bytesRead)
        .match(/(?<=(FATAL|PANIC|error): +)\S.*/g)
        ?.at(-1);
      return `${said ? `It said: ${said}. ` : ''}See ${this.logFile}.`;
    } finally {
      await log.close();
    }
  }

  async #isOurs(pid: number): Promise<boolean> {
    return Number.isInteger(pid) && pid > 0 && pid < NO_PROCESS && isPostgresOn(pid, this.#folder);
  }

  /**
   * Postgres will not start while its lock file names any living process, or is empty. So make a stale one
   * name none. Deleting it instead could hit the new file of a server that someone else has just started.
   */
  async #disownStaleLock(): Promise<void> {
    const file = await open(this.#lockFile, 'r+').catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw error;
    });
    if (!file) return;
    try {
      const [first, ...rest] = (await file.readFile('latin1')).split('\n');
      const { mtimeMs, nlink } = await file.stat();
      // Negative in single-user mode.
      const pid = Math.abs(Number(first));
      const inUse = pid ? await this.#isOurs(pid) : Math.abs(Date.now() - mtimeMs) < TIME_TO_FILL;
      // A copy made of hard links shares its data with the original, so the lock is right.
      if (!inUse && nlink === 1) await file.write(`${NO_PROCESS}\n${rest.join('\n')}`, 0, 'latin1');
    } finally {
      await file.close();
    }
  }

  async #create(programs: Programs, password: string): Promise<void> {
    const draft = await mkdtemp(`${this.#home}.`);
    const passwordFile = join(draft, 'password');
    await writeFile(passwordFile, password, { mode: 0o600 });
    await Promise.all([handToPostgres(draft), handToPostgres(passwordFile)]);
    const initdb = launch(join(programs.folder, 'initdb'), draft, this.logFile, (home) => [
      ...['-D', join(home, 'data'), '--pwfile', join(home, 'password')],
      ...['--username=portal', '--auth=scram-sha-256', '--encoding=UTF8'],
      ...['--locale-provider=builtin', '--builtin-locale=C.UTF-8'],
    ]);
    const timer = setTimeout(() => initdb.kill('SIGKILL'), SET_UP_TIMEOUT);
    const [code] = (await once(initdb, 'close').finally(() => clearTimeout(timer))) as [number];
    await rm(code === 0 ? passwordFile : draft, { recursive: true });
    if (code !== 0)
      throw new Refusal(`The embedded Postgres could not be set up. ${await this.lastComplaint()}`);
    await publishFolder(draft, this.#home);
  }
}
