// Behind a token, the round trip costs more than the read. Simultaneous callers of one statement share a trip.
import { Batch } from './batch.ts';
import { DatabaseUnavailable } from './database-errors.ts';

type Read = <Row>(sql: string, values: unknown[]) => Promise<Row[]>;

/** The same statement for many callers: each `$1::type` becomes a column of a table of callers. */
function forMany(sql: string): string {
  const types = new Map([...sql.matchAll(/\$(\d+)::(\w+)/g)].map(([, place, type]) => [place, type]));
  // The subquery hides each list's length, without which Postgres would plan the statement again every time.
  const lists = [...types].map(([place, type]) => `(select $${place}::${type}[])`);
  const names = [...types.keys()].map((place) => `value${place}`);
  return `select caller, found.* from unnest(${lists.join()}) with ordinality as asked (${names.join()}, caller),
    lateral (select * from (${sql.replace(/\$(\d+)/g, 'asked.value$1')}) one limit 1) found`;
}

export class SharedReads {
  readonly #read: Read;
  readonly #batches = new Map<string, Batch<unknown[], unknown>>();

  constructor(read: Read) {
    this.#read = read;
  }

  row<Row>(sql: string, values: unknown[]): Promise<Row | undefined> {
    if (!this.#batches.has(sql)) {
      const many = forMany(sql);
      this.#batches.set(sql, new Batch((all) => this.#answerEach(sql, many, all)));
    }
    return this.#batches.get(sql)!.add(values) as Promise<Row | undefined>;
  }

  #answerEach(sql: string, many: string, all: unknown[][]): Promise<unknown>[] {
    const alone = async (values: unknown[]): Promise<unknown> => (await this.#read(sql, values))[0];
    // With no values, everyone is asking the same.
    if (all.length === 1 || !all[0]!.length) return Array<Promise<unknown>>(all.length).fill(alone(all[0]!));
    const lists = all[0]!.map((_, place) => all.map((values) => values[place]));
    const answer = this.#read<{ caller: number }>(many, lists);
    return all.map((values, index) =>
      answer.then(
        (rows) => rows.find(({ caller }) => caller === index + 1),
        // One caller's bad value must not fail the others.
        (error: unknown) => (error instanceof DatabaseUnavailable ? Promise.reject(error) : alone(values)),
      ),
    );
  }
}
