import { randomUUID } from 'node:crypto';
import { Socket } from 'node:net';
import { callbackify } from 'node:util';
import knex, { type Knex } from 'knex';
import pg from 'pg';
import { DatabaseUnavailable, isOutage, READ_ONLY } from './database-errors.ts';
import { hangUp, within } from './deadline.ts';

export const APPLICATION_NAME = 'hackspace-portal';

// With a statement's deadline and the grace, this keeps the wait for a 503 under 10 seconds.
const WAIT_FOR_CONNECTION = 4000;

// Postgres cancels a slow statement itself, which keeps the connection. We hang up if it cannot even do that.
const GRACE = 500;

const WAIT_TO_CLOSE = 1000;

interface KnexPool {
  acquireConnection(): Promise<pg.Client>;
  releaseConnection(connection: pg.Client): Promise<void>;
}

/** pg checks the certificate in these modes too, but prints a long notice that it may stop doing so. */
const spellOutSslMode = (url: string): string =>
  url.includes('uselibpqcompat=true')
    ? url
    : url.replace(/(?<=[?&]sslmode=)(prefer|require|verify-ca)(?=&|$)/, 'verify-full');

/** The address is asked for again at each new connection: a restarted embedded server has a new port. */
export function knexConfig(url: () => string, stream?: () => Socket): Knex.Config {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.DATE, (day) => day);
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const application_name = `${APPLICATION_NAME} ${randomUUID().slice(0, 8)}`;
  return {
    client: 'pg',
    // The oldest that we support. Without it knex asks, and waits for ever.
    version: '15',
    connection() {
      const connectionString = url();
      const expirationChecker = (): boolean => url() !== connectionString;
      return {
        connectionString: spellOutSslMode(connectionString),
        expirationChecker,
        types,
        application_name,
        stream,
        connectionTimeoutMillis: WAIT_FOR_CONNECTION - GRACE,
        keepAlive: true,
      };
    },
    pool: { min: 0, max: 10, idleTimeoutMillis: 300_000 },
    acquireConnectionTimeout: WAIT_FOR_CONNECTION,
    // Every failure is thrown as well, and logged once where it is caught.
    log: { warn() {}, error() {} },
  };
}

/** knex's pool of connections, where every wait has an end and a doubtful connection is not used again. */
export class Pool {
  readonly knex: Knex;
  readonly #sockets = new Set<Socket>();
  #trusted = new WeakSet<pg.Client>();

  constructor(url: () => string, statementDeadline: number) {
    const config = knexConfig(url, () => {
      const socket = new Socket();
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
      return socket;
    });
    const afterCreate = callbackify(async (connection: pg.Client) => {
      // Not a start-up parameter, which poolers refuse.
      const set = connection.query(`set statement_timeout = ${statementDeadline}`);
      await within(WAIT_FOR_CONNECTION / 2, connection, set).catch((error: unknown) => {
        hangUp(connection);
        throw error;
      });
      this.#trusted.add(connection);
    });
    const validate = (connection: pg.Client): boolean => {
      if (this.#trusted.has(connection)) return true;
      void connection.end();
      hangUp(connection);
      return false;
    };
    this.knex = knex({ ...config, pool: { ...config.pool, afterCreate, validate } });
  }

  async acquire(): Promise<pg.Client> {
    try {
      return await (this.knex.client as KnexPool).acquireConnection();
    } catch (error) {
      const timedOut = (error as Error).name === 'KnexTimeoutError';
      throw new DatabaseUnavailable(timedOut ? new Error('no connection became free in time') : error);
    }
  }

  release(connection: pg.Client): void {
    void (this.knex.client as KnexPool).releaseConnection(connection);
  }

  /** For a connection that is in an unknown state. It must still be released. */
  discard(connection: pg.Client): void {
    this.#trusted.delete(connection);
    hangUp(connection);
  }

  async send(connection: pg.Client, query: pg.QueryConfig, deadline: number): Promise<pg.QueryResult> {
    try {
      return await within(deadline + GRACE, connection, connection.query(query), this.#distrustAll);
    } catch (error) {
      if (!isOutage(error)) throw error;
      // After a failover, only a new connection reaches the server that can write.
      if ((error as pg.DatabaseError).code === READ_ONLY) this.#distrustAll();
      throw new DatabaseUnavailable(error);
    }
  }

  async close(): Promise<void> {
    const cutOff = (): void => this.#sockets.forEach((socket) => socket.destroy());
    const timer = setTimeout(cutOff, WAIT_TO_CLOSE);
    await this.knex.destroy();
    clearTimeout(timer);
    cutOff();
  }

  /** What silenced one connection has usually silenced the rest, and each would cost a request to find out. */
  readonly #distrustAll = (): void => {
    this.#trusted = new WeakSet();
  };
}
