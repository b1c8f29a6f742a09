import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { Refusal } from '../../src/systems/refusal.ts';
import { readOrCreateSecret } from '../private-file.ts';
import { Cluster, freePort } from './cluster.ts';

const IN_USE_LOCK = `hashtext('embedded postgres in use')`;
const START_TIMEOUT = 120_000;
const MAX_LAUNCHES = 20;

/**
 * The Postgres in DATA_DIR, shared by the server and any commands. Each user starts or adopts it and
 * holds a shared lock; whoever leaves last stops it. If it dies, its users start it again.
 */
export class EmbeddedPostgres {
  readonly #cluster: Cluster;
  readonly #password: string;
  #port = 0;
  #holder?: pg.Client;
  #reviving?: Promise<void>;
  #released = false;

  private constructor(dataDir: string, password: string) {
    this.#cluster = new Cluster(dataDir);
    this.#password = password;
  }

  static async acquire(dataDir: string): Promise<EmbeddedPostgres> {
    const postgres = new EmbeddedPostgres(
      dataDir,
      await readOrCreateSecret(join(dataDir, 'postgres-password')),
    );
    await postgres.#hold();
    return postgres;
  }

  /** The port can change when another process restarts the server, so read this for each connection. */
  get url(): string {
    return `postgres://portal:${this.#password}@127.0.0.1:${this.#port}/postgres`;
  }

  async release(): Promise<void> {
    this.#released = true;
    await this.#reviving;
    const holder = this.#holder!;
    // Letting go first means that, of two users leaving together, one still finds itself last.
    const last = await holder
      .query(`select pg_advisory_unlock_shared(${IN_USE_LOCK})`)
      .then(() => holder.query<{ last: boolean }>(`select pg_try_advisory_lock(${IN_USE_LOCK}) as last`))
      .then(({ rows }) => rows[0]!.last)
      .catch(() => false);
    if (last) await this.#cluster.stop();
    await holder.end();
  }

  async #hold(): Promise<void> {
    const deadline = Date.now() + START_TIMEOUT;
    let launches = 0;
    while (Date.now() < deadline && launches < MAX_LAUNCHES) {
      const server = await this.#cluster.running();
      if (!server) {
        await sleep(launches++ * 50);
        await this.#cluster.start(await freePort(), this.#password);
        continue;
      }
      this.#port = server.port;
      if (await this.#connect()) return;
      await sleep(25);
    }
    throw new Refusal(`The embedded Postgres did not start. See ${this.#cluster.logFile}.`);
  }

  async #connect(): Promise<boolean> {
    const holder = new pg.Client({ connectionString: this.url, connectionTimeoutMillis: 5000 });
    holder.on('error', () => {}); // 'end' follows
    try {
      await holder.connect();
      await holder.query(`select pg_advisory_lock_shared(${IN_USE_LOCK})`);
    } catch (error) {
      await holder.end();
      if ((error as pg.DatabaseError).code !== '28P01') return false;
      await this.#cluster.stop();
      throw new Refusal(
        'DATA_DIR/postgres-password does not open DATA_DIR/postgres. Put the original file back.',
      );
    }
    this.#holder = holder.once('end', () => void (this.#reviving = this.#revive()));
    return true;
  }

  async #revive(): Promise<void> {
    while (!this.#released) {
      try {
        return await this.#hold();
      } catch {
        await sleep(1000); // Meanwhile requests answer 503, and the cause is in postgres.log.
      }
    }
  }
}
