import type { Database } from '../../../adapters/database.ts';
import type { Config } from '../../config.ts';
import { SECOND } from '../../systems/clock.ts';
import type { Finding } from './finding.ts';

// A third of a TOTP step.
const MAX_DRIFT = 10 * SECOND;

export async function checkClock(db: Database, config: Config): Promise<Finding> {
  if (!config.databaseUrl)
    return [
      'ok',
      `It is ${new Date().toISOString()} here. There is no other clock to compare; keep NTP on, for TOTP.`,
    ];
  const drift = Math.abs(
    (await db.row<{ now: Date }>('select clock_timestamp() as now'))!.now.getTime() - Date.now(),
  );
  if (drift <= MAX_DRIFT) return ['ok', 'This machine and Postgres agree.'];
  return [
    'fail',
    `This machine and Postgres are ${Math.round(drift / SECOND)} s apart. Turn NTP on for both, or TOTP and tokens will fail.`,
  ];
}
