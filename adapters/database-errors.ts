import pg from 'pg';

export const READ_ONLY = '25006';
export const DEADLOCK = '40P01';

// Lost connections, a read-only server, timeouts, deadlocks, exhausted resources, shutdowns and disk faults.
const OUTAGE_CODES = /^(08|25006|25P0[34]|40|53|55P03|57|58)/;

const CAUSES: Record<string, string> = {
  [READ_ONLY]: 'Postgres is read-only. Use the primary server, with default_transaction_read_only off',
  '53100': "Postgres's disk is full. Free some space",
  '57014': 'Postgres took too long. It is overloaded, or something holds a lock',
};

/** Postgres cannot do its work. Callers answer 503; it says nothing about the request. */
export class DatabaseUnavailable extends Error {
  /** Postgres's own code, if it gave one. */
  readonly sqlState?: string;

  constructor(cause: unknown) {
    const { message, code = '' } = cause as pg.DatabaseError;
    super(`${CAUSES[code] ?? 'Postgres is not answering'}: ${message || code}`, { cause });
    if (cause instanceof pg.DatabaseError) this.sqlState = code;
  }
}

/** Whether a statement failed through no fault of its own. */
export const isOutage = (error: unknown): boolean =>
  !(error instanceof pg.DatabaseError) || OUTAGE_CODES.test(error.code ?? '');

/** The name of the constraint that a statement broke, if that is why it failed. */
export function brokenConstraint(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError && error.code?.startsWith('23') ? error.constraint : undefined;
}
