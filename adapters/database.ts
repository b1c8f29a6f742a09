import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import knex, { type Knex } from 'knex';
import pg from 'pg';
import { Batch } from './batch.ts';

/** Postgres could not be reached. Callers answer 503; it says nothing about the request. */
export class DatabaseUnavailable extends Error {
  constructor(cause: unknown) {
    super(`Postgres is not answering: ${(cause as Error).message || (cause as pg.DatabaseError).code}`, {
      cause,
    });
  }
}

/** The name of the constraint that a statement broke, if that is why it failed. */
export function brokenConstraint(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError && error.code?.startsWith('23') ? error.constraint : undefined;
}

/** The callers of `Database.together`, as a table with these columns and a number for each `caller`. */
export const asked = (columns = ''): string =>
  `json_to_recordset($1) as asked (caller int${columns && `, ${columns}`})`;

/** Bytes for `Database.together`, whose values travel as JSON. */
export const bytea = (bytes: Buffer): string => `\\x${bytes.toString('hex')}`;

/** Postgres refused the statement, or gave it up in a deadlock. Either way none of it was done. */
function wasRolledBack(error: unknown): boolean {
  return !(error instanceof DatabaseUnavailable) || (error.cause as pg.DatabaseError).code === '40P01';
}

interface Transaction {
  connection: pg.Client;
  open: boolean;
  afterCommit: (() => void)[];
}

interface Pool {
  acquireConnection(): Promise<pg.Client>;
  releaseConnection(connection: pg.Client): Promise<void>;
}

// Connection failures, deadlocks, exhausted resources and shutdowns: all worth trying again.
const OUTAGE_CODES = /^(08|40|53|57P)/;

export const APPLICATION_NAME = 'hackspace-portal';

const camelCase = (name: string): string =>
  name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

/** The address is asked for again at each new connection: a restarted embedded server has a new port. */
export function knexConfig(url: () => string): Knex.Config {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.DATE, (day) => day);
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const application_name = `${APPLICATION_NAME} ${randomUUID().slice(0, 8)}`;
  return {
    client: 'pg',
    connection() {
      const connectionString = url();
      const expirationChecker = (): boolean => url() !== connectionString;
      return {
        connectionString,
        expirationChecker,
        types,
        application_name,
        connectionTimeoutMillis: 4000,
        keepAlive: true,
      };
    },
    pool: { min: 0, max: 10, idleTimeoutMillis: 300_000 },
    acquireConnectionTimeout: 5000,
    // Every failure is thrown as well, and logged once where it is caught.
    log: { warn() {}, error() {} },
  };
}

/**
 * SQL on knex's pool. Statements go to the driver directly, because knex cannot prepare them.
 * Inside `transaction` every statement joins it, so systems compose without passing a handle.
 */
export class Database {
  readonly knex: Knex;
  readonly #transaction = new AsyncLocalStorage<Transaction>();
  readonly #patient = new AsyncLocalStorage<true>();
  readonly #statementNames = new Map<string, string>();
  readonly #batches = new Map<string, Batch<object, unknown>>();

  constructor(url: () => string) {
    this.knex = knex(knexConfig(url));
  }

  /** Rows come back with camelCase keys. */
  async rows<Row>(sql: string, values: unknown[] = []): Promise<Row[]> {
    return toObjects<Row>(await this.#query(sql, values, this.#nameFor(sql)));
  }

  async row<Row>(sql: string, values: unknown[] = []): Promise<Row | undefined> {
    return (await this.rows<Row>(sql, values))[0];
  }

  /** Returns how many rows changed. */
  async run(sql: string, values: unknown[] = []): Promise<number> {
    return (await this.#query(sql, values, this.#nameFor(sql))).rowCount ?? 0;
  }

  /** Like `rows`, planned afresh: for searches, whose best plan depends on their values. */
  async unprepared<Row>(sql: string, values: unknown[] = []): Promise<Row[]> {
    return toObjects<Row>(await this.#query(sql, values));
  }

  /**
   * For the statements behind every token, where the round trip costs more than the work: simultaneous
   * callers share one. `sql` reads their values from `asked()`, and each gets the row with their `caller`.
   */
  together<Row>(sql: string, values: object = {}): Promise<Row | undefined> {
    if (this.#current) return this.#answerEach<Row>(sql, [values])[0]!;
    if (!this.#batches.has(sql)) this.#batches.set(sql, new Batch((all) => this.#answerEach(sql, all)));
    return this.#batches.get(sql)!.add(values) as Promise<Row | undefined>;
  }

  async transaction<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#current) return work();
    const transaction: Transaction = { connection: await this.#acquire(), open: true, afterCommit: [] };
    let result: Result;
    try {
      result = await this.#transaction.run(transaction, async () => {
        await this.#query('begin', []);
        const outcome = await work();
        const { command } = await this.#query('commit', []);
        if (command !== 'COMMIT') throw new Error('A failed statement rolled the transaction back.');
        return outcome;
      });
    } catch (error) {
      await transaction.connection.query('rollback').catch(() => {});
      throw error;
    } finally {
      transaction.open = false;
      void this.#pool.releaseConnection(transaction.connection);
    }
    for (const action of transaction.afterCommit) action();
    return result;
  }

  /** For imports, backups and the like: gives each statement inside `work` a long deadline. */
  patiently<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#patient.run(true, work);
  }

  get inTransaction(): boolean {
    return this.#current !== undefined;
  }

  afterCommit(action: () => void): void {
    if (this.#current) this.#current.afterCommit.push(action);
    else action();
  }

  /** Holds a named lock, across all nodes, until the transaction ends. */
  async lock(name: string): Promise<void> {
    await this.run('select pg_advisory_xact_lock(hashtext($1))', [name]);
  }

  /** Like `lock`, but returns false instead of waiting. */
  async tryLock(name: string): Promise<boolean> {
    return (await this.row('select where pg_try_advisory_xact_lock(hashtext($1))', [name])) !== undefined;
  }

  async close(): Promise<void> {
    await this.knex.destroy();
  }

  get #pool(): Pool {
    return this.knex.client as Pool;
  }

  get #current(): Transaction | undefined {
    const transaction = this.#transaction.getStore();
    return transaction?.open ? transaction : undefined;
  }

  #answerEach<Row>(sql: string, all: object[]): Promise<Row | undefined>[] {
    const json = JSON.stringify(all.map((values, caller) => ({ ...values, caller })));
    const answer = this.rows<Row & { caller: number }>(sql, [json]);
    return all.map((values, caller) =>
      answer.then(
        (rows) => rows.find((row) => row.caller === caller),
        (error: unknown) => {
          // One caller's failure must not become the others'.
          if (all.length > 1 && wasRolledBack(error)) return this.#answerEach<Row>(sql, [values])[0];
          throw error;
        },
      ),
    );
  }

  #nameFor(sql: string): string {
    let name = this.#statementNames.get(sql);
    if (!name) this.#statementNames.set(sql, (name = `s${this.#statementNames.size}`));
    return name;
  }

  async #acquire(): Promise<pg.Client> {
    try {
      return await this.#pool.acquireConnection();
    } catch (error) {
      throw new DatabaseUnavailable(error);
    }
  }

  async #query(text: string, values: unknown[], name?: string): Promise<pg.QueryArrayResult> {
    const held = this.#current?.connection;
    const connection = held ?? (await this.#acquire());
    try {
      return await connection.query({ name, text, values, rowMode: 'array' });
    } catch (error) {
      const refusedByServer = error instanceof pg.DatabaseError && !OUTAGE_CODES.test(error.code ?? '');
      throw refusedByServer ? error : new DatabaseUnavailable(error);
    } finally {
      if (!held) void this.#pool.releaseConnection(connection);
    }
  }
}

function toObjects<Row>({ fields, rows }: pg.QueryArrayResult): Row[] {
  const keys = fields.map((field) => camelCase(field.name));
  return rows.map((row) => Object.fromEntries(keys.map((key, index) => [key, row[index]])) as Row);
}
