import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { Refusal } from '../../src/base/refusal.ts';
import { hangUp, within } from '../deadline.ts';
import { readOrCreateSecret } from '../private-file.ts';
import { Cluster, freePort } from './cluster.ts';

const IN_USE_LOCK = `hashtext('embedded postgres in use')`;
const START_TIMEOUT = 120_000;
const ANSWER_TIMEOUT = 5000;
const LEAVE_TIMEOUT = 2000;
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
    const leaving = holder
      .query(`select pg_advisory_unlock_shared(${IN_USE_LOCK})`)
      .then(() => holder.query<{ last: boolean }>(`select pg_try_advisory_lock(${IN_USE_LOCK}) as last`))
      .then(({ rows }) => rows[0]!.last);
    // A server that does not answer may have other users, so it is left running.
    if (await within(LEAVE_TIMEOUT, holder, leaving).catch(() => false)) await this.#cluster.stop();
    await within(LEAVE_TIMEOUT, holder, holder.end());
  }

  async #hold(): Promise<void> {
    const deadline = performance.now() + START_TIMEOUT;
    let launches = 0;
    while (performance.now() < deadline && launches < MAX_LAUNCHES) {
      const server = await this.#cluster.running();
      if (!server) {
        if (this.#released) return;
        await sleep(launches++ * 50);
        await this.#cluster.start(await freePort(), this.#password);
        continue;
      }
      this.#port = server.port;
      if (await this.#connect(server.pid, launches > 0)) return;
      if (this.#released && !launches) return;
      await sleep(25);
    }
    throw new Refusal(`The embedded Postgres did not start. ${await this.#cluster.lastComplaint()}`);
  }

  /** Returns false if the server is starting or stopping, which it says at once. */
  async #connect(pid: number, launched: boolean): Promise<boolean> {
    const holder = new pg.Client({ connectionString: this.url });
    holder.on('error', () => {}); // 'end' follows
    let silent = false;
    try {
      await within(ANSWER_TIMEOUT, holder, holder.connect(), () => (silent = true));
      await within(ANSWER_TIMEOUT, holder, holder.query(`select pg_advisory_lock_shared(${IN_USE_LOCK})`));
    } catch (error) {
      hangUp(holder);
      if (silent && !launched) {
        throw new Refusal(
          `The embedded Postgres (process ${pid}) is running but not answering. Check that it is not paused, and that its disk works.`,
        );
      }
      if ((error as pg.DatabaseError).code !== '28P01') return false;
      if (launched) await this.#cluster.stop();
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
