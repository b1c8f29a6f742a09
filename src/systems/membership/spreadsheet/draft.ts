// An import being worked out, a batch of rows at a time.
import { createHash } from 'node:crypto';
import { deflateSync, inflateSync } from 'node:zlib';
import { Refusal } from '../../../base/refusal.ts';
import { printableLine } from '../../../base/text.ts';
import { nameOf } from './columns.ts';
import { type FileSpelling, type MemberRow, readRow, type Spelling, spellingOf } from './member-rows.ts';
import { adminWarnings, type Change, describeChange, type Existing, Planner } from './plan.ts';
import type { Reading, Table, TableChoices } from './table.ts';

export interface ImportOptions extends Spelling, TableChoices {
  replace?: boolean;
}

export interface Problem {
  row: number;
  column: string;
  message: string;
}

export interface Summary extends Reading {
  counts: { added: number; changed: number; unchanged: number };
  newRoles: string[];
  notes: string[];
  /** Those about admins come first. */
  warnings: string[];
  /** With any of these, nothing is imported. */
  problems: Problem[];
  /** The same for as long as the plan is. */
  fingerprint: string;
}

export interface ImportPlan extends Summary {
  /** Every change in the order of the file; or, with `shown`, that many of the most important. */
  changes: Change[];
}

export type Options = ImportOptions & {
  shown?: number;
  /** The caller will put the plan's questions to the admin. Otherwise they are a refusal. */
  asking?: boolean;
};
export type Progress = (done: number, total: number) => void;

const BATCH = 1000;
const MAX_PROBLEMS = 100;
const MAX_NEW_ROLES = 100;

/** Call `readRows` and `planRows` in turn until no rows are left, then `summary`. */
export class Draft {
  readonly #table: Table;
  readonly #spelling: FileSpelling;
  readonly #planner: Planner;
  readonly #knownRoles: Set<string>;
  #rows: (MemberRow & { row: number })[] = [];
  /** Each batch as compressed JSON: as objects, they would be most of the memory. */
  readonly #changes: Buffer[] = [];
  readonly #counts = { added: 0, changed: 0, unchanged: 0 };
  readonly #newRoles = new Set<string>();
  readonly #adminWarnings: string[] = [];
  readonly #problems: Problem[] = [];
  readonly #digest = createHash('sha256');

  constructor(table: Table, options: ImportOptions, knownRoles: string[], today: string) {
    this.#table = table;
    this.#spelling = spellingOf(this.#table, options);
    this.#planner = new Planner(options.replace ?? false, today, table.fields);
    this.#knownRoles = new Set(knownRoles);
  }

  /** Undefined at the end. */
  readRows(): MemberRow[] | undefined {
    if (this.#table.reading.questions.length) return undefined;
    if (!this.#table.rows.length || this.#problems.length >= MAX_PROBLEMS) return undefined;
    this.#rows = this.#table.rows.splice(0, BATCH).flatMap(
      (entry) =>
        this.#inRow(entry.row, () => ({
          ...readRow(entry, this.#spelling, this.#knownRoles, this.#table.fields),
          row: entry.row,
        })) ?? [],
    );
    return this.#rows;
  }

  /** `existing` is what the database has on the rows just read. */
  planRows(existing: Existing): void {
    const changes = this.#rows.flatMap(
      (read) => this.#inRow(read.row, () => this.#planner.plan(read.row, read, existing)) ?? [],
    );
    for (const change of changes) {
      this.#counts[change.before ? 'changed' : 'added']++;
      this.#digest.update(JSON.stringify([change.row, change.before?.id, describeChange(change)]));
      for (const { name } of change.rolesGranted) if (!this.#knownRoles.has(name)) this.#newRoles.add(name);
    }
    this.#counts.unchanged += this.#rows.length - changes.length;
    this.#adminWarnings.push(...adminWarnings(changes));
    if (changes.length) this.#changes.push(deflateSync(JSON.stringify(changes), { level: 1 }));
  }

  summary(): Summary {
    if (this.#newRoles.size > MAX_NEW_ROLES)
      throw new Refusal(`This would add more than ${MAX_NEW_ROLES} roles. Check the roles column.`);
    const { dateOrder, dottedOrder } = this.#spelling;
    const { skipped } = this.#planner;
    const notes = [...this.#table.notes];
    const exception = dateOrder === dottedOrder ? '' : ' Any with dots are read day first.';
    if (dateOrder) notes.push(`Dates are read ${dateOrder.replace('-', ' ')}.${exception}`);
    if (skipped)
      notes.push(`Rows that are not members, and so are not added: ${skipped}. They count as unchanged.`);
    const warnings = [...this.#adminWarnings, ...this.#planner.warnings];
    // A warning that the preview did not show makes it a different plan.
    for (const warning of warnings) this.#digest.update(warning);
    return {
      ...this.#table.reading,
      counts: this.#counts,
      newRoles: [...this.#newRoles],
      notes,
      warnings,
      problems: this.#problems.sort((a, b) => a.row - b.row).slice(0, MAX_PROBLEMS),
      fingerprint: this.#digest.digest('hex'),
    };
  }

  *batches(): Generator<Change[]> {
    for (const packed of this.#changes) yield JSON.parse(inflateSync(packed).toString()) as Change[];
  }

  /** Changes to existing members come first: they are the ones that can do harm. */
  firstChanges(limit: number): Change[] {
    const [changed, added] = [[] as Change[], [] as Change[]];
    for (const changes of limit ? this.batches() : []) {
      for (const change of changes) {
        const list = change.before ? changed : added;
        if (list.length < limit) list.push(change);
      }
    }
    return [...changed, ...added].slice(0, limit);
  }

  #inRow<Result>(row: number, work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const field = error.field ?? 'email';
      const column = this.#table.reading.columns.find(({ target }) => target === field);
      this.#problems.push({
        row,
        column: column ? nameOf(column) : field,
        message: printableLine(error.message),
      });
      return undefined;
    }
  }
}
