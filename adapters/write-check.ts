import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from './database.ts';

// Anyone may ask whether we are ready, so however many do, checks are at least this far apart.
const PAUSE = 500;

// A row can fit into a page that is already on a full disk. A new table needs new space.
const WRITE = `do $$ declare mark text := gen_random_uuid(); begin
  insert into rate_limits (rule, subject, hits, expires) values ('write check', mark, 0, now());
  delete from rate_limits where rule = 'write check' and subject = mark;
  if has_database_privilege(current_database(), 'temporary') then
    create temporary table write_check on commit drop as select 1;
  end if;
end $$`;

const checks = new WeakMap<Database, { running?: Promise<void>; ended: number }>();

/** Commits a write that leaves nothing behind, or throws why it cannot. Simultaneous callers share one. */
export function checkWritable(db: Database): Promise<void> {
  const check = checks.get(db) ?? { ended: -Infinity };
  checks.set(db, check);
  return (check.running ??= sleep(Math.max(0, check.ended + PAUSE - performance.now()))
    .then(async () => void (await db.unprepared(WRITE)))
    .finally(() => Object.assign(check, { running: undefined, ended: performance.now() })));
}
