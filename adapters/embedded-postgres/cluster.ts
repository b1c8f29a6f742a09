import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../src/systems/refusal.ts';
import { readIfPresent } from '../private-file.ts';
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

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** After a crash or a reboot, the number in the lock file may be a zombie's or another program's. */
async function isPostgres(pid: number): Promise<boolean> {
  if (process.platform === 'linux') {
    const command = await readIfPresent(`/proc/${pid}/cmdline`).catch(() => undefined);
    return /^[^\0]*\/postgres\0/.test(command ?? '');
  }
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** The database files under DATA_DIR, and the server process that may be running on them. */
export class Cluster {
  readonly logFile: string;
  readonly #home: string;
  readonly #folder: string;

  constructor(dataDir: string) {
    this.logFile = join(dataDir, 'postgres.log');
    this.#home = join(dataDir, 'postgres');
    this.#folder = join(this.#home, 'data');
  }

  async running(): Promise<{ pid: number; port: number } | undefined> {
    const lines = (await readIfPresent(join(this.#folder, 'postmaster.pid')))?.split('\n') ?? [];
    const [pid, port] = [Number(lines[0]), Number(lines[3])];
    return pid > 0 && (await isPostgres(pid)) ? { pid, port } : undefined;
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
    const server = launch(join(programs.folder, 'postgres'), this.#home, this.logFile, (home) => [
      ...['-D', join(home, 'data'), '-p', String(port)],
      ...SERVER_SETTINGS.flatMap((setting) => ['-c', setting]),
    ]);
    await once(server, 'spawn');
    server.unref();
    while (server.exitCode === null && server.signalCode === null && !(await this.running())) await sleep(10);
  }

  async stop(): Promise<void> {
    const server = await this.running();
    if (!server) return;
    process.kill(server.pid, 'SIGINT');
    while (await isPostgres(server.pid)) await sleep(10);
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
    const [code] = (await once(initdb, 'close')) as [number];
    await rm(code === 0 ? passwordFile : draft, { recursive: true });
    if (code !== 0) throw new Refusal(`The embedded Postgres could not be set up. See ${this.logFile}.`);
    await publishFolder(draft, this.#home);
  }
}
