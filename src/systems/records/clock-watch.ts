import { hostname } from 'node:os';
import type { Logger } from 'pino';
import type { Database } from '../../../adapters/database.ts';
import { type Clock, DAY, MINUTE, roughly } from '../../base/clock.ts';

const TOLERANCE = 5 * MINUTE;
/** A long weekend. A longer gap between two runs may as well be a wrong clock. */
const LONGEST_STOP = 4 * DAY;

export type Verdict = 'right' | 'ahead' | 'behind';

export interface ClockRecord {
  /** What the clock said at the last look, by any node. */
  seen: Date;
  /** How far it has moved with nothing to explain it. */
  jump: number;
  /** How long a portal has run since. */
  waited: number;
}

interface Stored extends ClockRecord {
  /** A node that has lately disagreed with Postgres. */
  strayNode: string | null;
  strayDrift: number;
}

/** How far this process's stopwatch and clock have each moved since its last look. */
interface Since {
  ran: number;
  moved: number;
}

export function nextRecord({ seen, jump, waited }: ClockRecord, now: number, since?: Since): ClockRecord {
  const record = (jump: number, waited = 0): ClockRecord => ({ seen: new Date(now), jump, waited });
  const { ran = 0, moved = 0 } = since ?? {};
  const step = now - seen.getTime();
  const allowance = moved - ran > TOLERANCE ? TOLERANCE : LONGEST_STOP;

  if (step > Math.max(ran, 0) + allowance || step < Math.min(ran, 0) - TOLERANCE) {
    const left = jump + step - ran;
    const putRight = left >= -TOLERANCE && left <= Math.min(LONGEST_STOP, Math.abs(jump) / 2);
    return record(putRight ? 0 : left);
  }
  // By the stopwatch, so that the clock cannot fake it; capped by the clock, so that two nodes count it once.
  const total = waited + Math.max(0, Math.min(ran, step));
  return jump && total < DAY ? record(jump, total) : record(0);
}

export const describeDrift = (node: string, drift: number): string =>
  `The clock of ${node} is ${drift > 0 ? 'ahead of' : 'behind'} Postgres's${
    Math.abs(drift) > TOLERANCE ? ` by ${roughly(drift)}` : ''
  }.`;

export function readClockRecord(db: Database): Promise<Stored | undefined> {
  return db.row<Stored>(
    `select seen, jump, waited, stray_drift,
       case when stray_noticed between now() - interval '10 minutes' and now() + interval '1 minute'
         then stray_node end as stray_node
     from clock_watch`,
  );
}

interface Needs {
  db: Database;
  clock: Clock;
  log: Logger;
}

/** Says whether the clock can be believed. Postgres can only speak against it: it may be the same clock. */
export class ClockWatch {
  readonly #use: Needs;
  #last?: { now: number; elapsed: number };
  #said?: string;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Call it in a transaction, on one node at a time. */
  async look(): Promise<Verdict> {
    const { db, clock } = this.#use;
    const postgres = (await db.row<{ now: Date }>('select clock_timestamp() as now'))!.now;
    const [now, elapsed] = [clock.now(), Math.round(clock.elapsed())];
    const drift = Math.round(now - clock.skipped() - postgres.getTime());
    if (Math.abs(drift) > TOLERANCE) return this.#stray(drift);

    const stored = await readClockRecord(db);
    const since = this.#last && { ran: elapsed - this.#last.elapsed, moved: now - this.#last.now };
    const { seen, jump, waited } = nextRecord(
      stored ?? { seen: new Date(now), jump: 0, waited: 0 },
      now,
      since,
    );
    const nothingNew = stored && !stored.jump && Math.abs(now - stored.seen.getTime()) < MINUTE;
    if (!nothingNew) {
      await db.run(
        `insert into clock_watch (seen, jump, waited) values ($1, $2, $3)
         on conflict (only_row) do update set seen = $1, jump = $2, waited = $3`,
        [seen, Math.round(jump), Math.round(waited)],
      );
    }
    if (stored?.strayNode === hostname()) await db.run('update clock_watch set stray_node = null');
    db.afterCommit(() => (this.#last = { now, elapsed }));

    this.#say(jump ? `The clock jumped ${roughly(jump)}. Run "portal doctor".` : undefined);
    if (!jump) return 'right';
    return jump > 0 ? 'ahead' : 'behind';
  }

  /** Leaves the time on record alone, so that one node's clock does not hold up the others. */
  async #stray(drift: number): Promise<Verdict> {
    await this.#use.db.run(
      `insert into clock_watch (seen, stray_node, stray_drift, stray_noticed) values (now(), $1, $2, now())
       on conflict (only_row) do update set stray_node = $1, stray_drift = $2, stray_noticed = now()`,
      [hostname(), drift],
    );
    this.#say(describeDrift(hostname(), drift));
    return drift > 0 ? 'ahead' : 'behind';
  }

  #say(warning: string | undefined): void {
    if (warning && warning !== this.#said) this.#use.log.warn(warning);
    this.#said = warning;
  }
}
