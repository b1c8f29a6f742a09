import { hostname } from 'node:os';
import type { Database } from '../../../adapters/database.ts';
import { DAY, roughly, SECOND } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import { describeDrift, nextRecord, readClockRecord } from '../../systems/records/clock-watch.ts';
import type { Finding } from './finding.ts';

// A third of a TOTP step.
const MAX_DRIFT = 10 * SECOND;

export async function checkClock(db: Database, config: Config): Promise<Finding> {
  const postgres = await db.row<{ now: Date; watched: boolean }>(
    `select clock_timestamp() as now, to_regclass('clock_watch') is not null as watched`,
  );
  const drift = Date.now() - postgres!.now.getTime();
  if (Math.abs(drift) > MAX_DRIFT) {
    return [
      'fail',
      `This machine and Postgres are ${Math.round(Math.abs(drift) / SECOND)} s apart: ${describeDrift(hostname(), drift)} Turn NTP on for both, or links, TOTP and tokens will fail.`,
    ];
  }

  const stored = postgres!.watched ? await readClockRecord(db) : undefined;
  if (stored?.strayNode) {
    return ['fail', `${describeDrift(stored.strayNode, stored.strayDrift)} Turn NTP on there.`];
  }
  // What a portal would make of it, if it started now.
  const { jump = 0, waited = 0 } = stored ? nextRecord(stored, Date.now()) : {};
  if (jump) {
    const [moved, what] =
      jump > 0 ? ['ahead (or the portal was off that long)', 'Cleanup'] : ['back', 'Key rotation'];
    return [
      'warn',
      `The clock jumped ${roughly(jump)} ${moved}, and says ${new Date().toISOString()}. If that is wrong, put it right. ${what} waits until the portal has run for ${roughly(DAY - waited)} more.`,
    ];
  }
  if (config.databaseUrl) return ['ok', 'This machine and Postgres agree.'];
  return [
    'ok',
    `It is ${new Date().toISOString()} here. There is no other clock to compare; keep NTP on, for TOTP.`,
  ];
}
