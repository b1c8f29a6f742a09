// The process that large-import.ts starts. It runs the same import as the server does for a small file.
import { once } from 'node:events';
import { pino } from 'pino';
import { Database, DatabaseUnavailable } from '../../../adapters/database.ts';
import { Clock } from '../clock.ts';
import { createSystems } from '../index.ts';
import { Refusal } from '../refusal.ts';
import { Vault } from '../vault.ts';
import type { ImportPlan } from './import.ts';
import type { Handover, Report } from './large-import.ts';

const report = (message: Report): void => void process.send!(message);

// Leaving rolls the import back.
process.on('disconnect', () => process.exit(1));

const [handover] = (await once(process, 'message')) as [Handover];
const { audit, memberImport, memberLock } = createSystems({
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
  report({ plan: await audit.from(handover.origin, () => memberLock.rechecking(askForRights, run)) });
} catch (error) {
  if (error instanceof Refusal) report({ failure: error.message, status: error.status });
  else if (error instanceof DatabaseUnavailable) report({ failure: error.message, status: 503 });
  else report({ failure: String((error as Error).stack) });
}
