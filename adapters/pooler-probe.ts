import { randomUUID } from 'node:crypto';
import type pg from 'pg';
import type { Pool } from './pool.ts';

const DEADLINE = 2000;

// A prepared statement exists already, or does not exist.
const MIXED_UP = ['42P05', '26000'];

/** Tried rather than asked, because some poolers keep prepared statements in transaction mode. */
export async function keepsPreparedStatements(pool: Pool): Promise<boolean> {
  const first = await pool.acquire();
  try {
    const { rows } = await pool.send(first, { text: 'select pg_backend_pid() as pid' }, DEADLINE * 2);
    // A pooler makes up the process id that it greets us with.
    const direct =
      (rows[0] as { pid: number }).pid === (first as pg.Client & { processID: number }).processID;
    return direct || (await survivesSharing(pool, first));
  } finally {
    pool.release(first);
  }
}

async function survivesSharing(pool: Pool, first: pg.Client): Promise<boolean> {
  const prepared = { name: randomUUID(), text: 'select 1' };
  let second: pg.Client | undefined;
  try {
    await pool.send(first, prepared, DEADLINE);
    await pool.send(first, prepared, DEADLINE);
    second = await pool.acquire();
    await pool.send(second, prepared, DEADLINE);
    // This holds one of the pooler's connections, so that the first client is given another.
    await pool.send(second, { text: 'begin' }, DEADLINE);
    await pool.send(first, prepared, DEADLINE);
    await pool.send(second, { text: 'rollback' }, DEADLINE);
    return true;
  } catch (error) {
    if (second) pool.discard(second);
    return !MIXED_UP.includes((error as pg.DatabaseError).code ?? '');
  } finally {
    if (second) pool.release(second);
  }
}
