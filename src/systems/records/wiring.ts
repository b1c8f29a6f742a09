import type { Ground } from '../ground.ts';
import { AuditLog } from './audit-log.ts';
import { Audit } from './audit.ts';
import { ClockWatch } from './clock-watch.ts';
import { FlowWatcher } from './flow-watcher.ts';
import { Flows } from './flows.ts';
import { Outbox } from './outbox.ts';
import { RateLimits } from './rate-limits.ts';

export type WithRecords = ReturnType<typeof wireRecords>;

export function wireRecords(below: Ground) {
  const { config, db, clock, vault, log, acting, languages } = below;

  const audit = new Audit({ db, clock, acting });
  const auditLog = new AuditLog({ config, db, clock });
  const clockWatch = new ClockWatch({ db, clock, log });
  const flows = new Flows({ db, clock, vault });
  const flowWatcher = new FlowWatcher({ clock, flows });
  const outbox = new Outbox({ db, clock, vault, log, acting, languages });
  const rateLimits = new RateLimits({ db, clock, acting, audit });

  return { ...below, audit, auditLog, clockWatch, flows, flowWatcher, outbox, rateLimits };
}
