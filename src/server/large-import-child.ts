// The process that large-import.ts starts. It runs the same import as the server does for a small file.
import { once } from 'node:events';
import { pino } from 'pino';
import { Database, DatabaseUnavailable } from '../../adapters/database.ts';
import { Vault } from '../../adapters/vault.ts';
import { Clock } from '../base/clock.ts';
import { Refusal } from '../base/refusal.ts';
import { createSystems } from '../systems/index.ts';
import type { ImportPlan } from '../systems/membership/spreadsheet/draft.ts';
import type { Handover, Report } from '../systems/membership/spreadsheet/large-import.ts';

const report = (message: Report): void => void process.send!(message);

// Leaving rolls the import back.
process.on('disconnect', () => process.exit(1));

const [handover] = (await once(process, 'message')) as [Handover];
const { acting, memberImport, memberLock } = createSystems({
  config: handover.config,
  db: new Database(() => handover.databaseUrl),
  clock: new Clock(() => Date.now() + handover.clockAhead),
  vault: Vault.unwrap(handover.key, handover.wrappedVault),
  log: pino({ enabled: false }),
});

function askForRights(): Promise<unknown> {
  report({ waited: true });
  return once(process, 'message');
}

try {
  const run = (): Promise<ImportPlan> =>
    memberImport.runHere(handover, (...progress) => report({ progress }));
  report({ plan: await acting.as(handover.origin, () => memberLock.rechecking(askForRights, run)) });
} catch (error) {
  if (error instanceof Refusal) report({ failure: error.message, status: error.status });
  else if (error instanceof DatabaseUnavailable) report({ failure: error.message, status: 503 });
  else report({ failure: String((error as Error).stack) });
}
