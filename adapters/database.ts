import { AsyncLocalStorage } from 'node:async_hooks';
import { callbackify } from 'node:util';
import type { Knex } from 'knex';
import type pg from 'pg';
import { DatabaseUnavailable } from './database-errors.ts';
import { keepsPreparedStatements } from './pooler-probe.ts';
import { Pool } from './pool.ts';
import { SharedReads } from './shared-reads.ts';

export { brokenConstraint, DatabaseUnavailable } from './database-errors.ts';
export { APPLICATION_NAME, knexConfig } from './pool.ts';

/** In milliseconds. Postgres enforces them too, so what we abandon stops running and gives up its locks. */
const DEADLINES = {
  statement: 5000,
  /** Between two statements of a transaction. */
  pause: 10_000,
  /** Replaces both inside `patiently`. */
  patient: 600_000,
};

interface Transaction {
  connection: pg.Client;
  open: boolean;
  patient: boolean;
  afterCommit: (() => void)[];
}

const camelCase = (name: string): string =>
  name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

/**
 * SQL on knex's pool. Statements go to the driver directly, because knex cannot prepare them.
 * Inside `transaction` every statement joins it, so systems compose without passing a handle.
 */
export class Database {
  readonly knex: Knex;
  readonly #pool: Pool;
  readonly #deadlines: typeof DEADLINES;
  readonly #transaction = new AsyncLocalStorage<Transaction>();
  readonly #patience = new AsyncLocalStorage<{ open: boolean }>();
  readonly #sharedReads = new SharedReads((sql, values) => this.rows(sql, values));
  readonly #statementNames = new Map<string, string>();

  constructor(url: () => string, deadlines: Partial<typeof DEADLINES> = {}) {
    this.#deadlines = { ...DEADLINES, ...deadlines };
    this.#pool = new Pool(url, this.#deadlines.statement);
    this.knex = this.#pool.knex;
  }

  /** Rows come back with camelCase keys. */
  async rows<Row>(sql: string, values: unknown[] = []): Promise<Row[]> {
    return toObjects<Row>(await this.#query(sql, values, this.#nameFor(sql)));
  }

  async row<Row>(sql: string, values: unknown[] = []): Promise<Row | undefined> {
    return (await this.rows<Row>(sql, values))[0];
  }

  /** Like `row`, for the reads behind every token. Each value needs its type, as in `$1::uuid`. */
  hotRow<Row>(sql: string, values: unknown[] = []): Promise<Row | undefined> {
    return this.#current || this.#isPatient ? this.row(sql, values) : this.#sharedReads.row(sql, values);
  }

  /** Returns how many rows changed. */
  async run(sql: string, values: unknown[] = []): Promise<number> {
    return (await this.#query(sql, values, this.#nameFor(sql))).rowCount ?? 0;
  }

  /** Like `rows`, planned afresh: for searches, whose best plan depends on their values. */
  async unprepared<Row>(sql: string, values: unknown[] = []): Promise<Row[]> {
    return toObjects<Row>(await this.#query(sql, values));
  }

  /** If the commit gets no answer this throws, though Postgres may have committed. */
  async transaction<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#current) return work();
    const connection = await this.#pool.acquire();
    const transaction: Transaction = { connection, open: true, patient: this.#isPatient, afterCommit: [] };
    let result: Result;
    try {
      result = await this.#transaction.run(transaction, async () => {
        const begin = `begin; ${this.#limits(transaction.patient)}`;
        await this.#pool.send(connection, { text: begin }, this.#deadlines.statement);
        const outcome = await work();
        const { command } = await this.#query('commit', []);
        if (command !== 'COMMIT') throw new Error('A failed statement rolled the transaction back.');
        return outcome;
      });
    } catch (error) {
      // Hanging up rolls back too, so this is not worth a long wait.
      await this.#pool
        .send(connection, { text: 'rollback' }, 500)
        .catch(() => this.#pool.discard(connection));
      throw error;
    } finally {
      transaction.open = false;
      this.#pool.release(connection);
    }
    for (const action of transaction.afterCommit) action();
    return result;
  }

  /** For imports, backups and the like: gives each statement inside `work` a long deadline. */
  async patiently<Result>(work: () => Promise<Result>): Promise<Result> {
    const transaction = this.#current;
    if (transaction && !transaction.patient) {
      await this.#query(this.#limits(true), []);
      transaction.patient = true;
    }
    // Background work that was started inside must not stay patient for ever.
    const patience = { open: true };
    try {
      return await this.#patience.run(patience, work);
    } finally {
      patience.open = false;
    }
  }

  /** A patient transaction for knex's migrator, whose statements would otherwise have no deadline. */
  async knexTransaction<Result>(work: (trx: Knex.Transaction) => Promise<Result>): Promise<Result> {
    const real = await this.#pool.acquire();
    let outage: DatabaseUnavailable | undefined;
    const query = callbackify((statement: pg.QueryConfig) =>
      this.#pool.send(real, statement, this.#deadlines.patient).catch((error: unknown) => {
        // A copy, because knex writes the SQL into the message.
        if (error instanceof DatabaseUnavailable) outage ??= new DatabaseUnavailable(error.cause);
        throw error;
      }),
    );
    try {
      return await this.knex.transaction((trx) => trx.raw(this.#limits(true)).then(() => work(trx)), {
        connection: { query },
      });
    } catch (error) {
      this.#pool.discard(real);
      throw outage ?? error;
    } finally {
      this.#pool.release(real);
    }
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

  keepsPreparedStatements(): Promise<boolean> {
    return keepsPreparedStatements(this.#pool);
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  get #isPatient(): boolean {
    return this.#patience.getStore()?.open === true;
  }

  get #current(): Transaction | undefined {
    const transaction = this.#transaction.getStore();
    return transaction?.open ? transaction : undefined;
  }

  #nameFor(sql: string): string {
    let name = this.#statementNames.get(sql);
    if (!name) this.#statementNames.set(sql, (name = `s${this.#statementNames.size}`));
    return name;
  }

  #limits(patient: boolean): string {
    const pause = 'set local idle_in_transaction_session_timeout';
    if (!patient) return `${pause} = ${this.#deadlines.pause}`;
    return `${pause} = ${this.#deadlines.patient}; set local statement_timeout = ${this.#deadlines.patient}`;
  }

  async #query(text: string, values: unknown[], name?: string): Promise<pg.QueryArrayResult> {
    const held = this.#current;
    // The longer limit is set for a transaction, so that it cannot stay on the connection.
    if (!held && this.#isPatient) return this.transaction(() => this.#query(text, values, name));
    const connection = held?.connection ?? (await this.#pool.acquire());
    const query: pg.QueryArrayConfig = { name, text, values, rowMode: 'array' };
    try {
      return await this.#pool.send(
        connection,
        query,
        this.#deadlines[held?.patient ? 'patient' : 'statement'],
      );
    } finally {
      if (!held) this.#pool.release(connection);
    }
  }
}

function toObjects<Row>({ fields, rows }: pg.QueryArrayResult): Row[] {
  const keys = fields.map((field) => camelCase(field.name));
  return rows.map((row) => Object.fromEntries(keys.map((key, index) => [key, row[index]])) as Row);
}
