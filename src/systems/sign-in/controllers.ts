import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Acting } from '../../base/acting.ts';
import type { Clock } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import type { RefusedRequests } from '../access/refused-requests.ts';
import type { CatalogCache } from '../apps/catalog.ts';
import type { Members } from '../members/members.ts';
import type { Audit } from '../records/audit.ts';
import type { Outbox } from '../records/outbox.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { DoorTaps } from './door-taps.ts';
import type { Keyfobs } from './keyfobs.ts';

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  acting: Acting;
  audit: Audit;
  catalog: CatalogCache;
  doorTaps: DoorTaps;
  keyfobs: Keyfobs;
  members: Members;
  outbox: Outbox;
  rateLimits: RateLimits;
  refusedRequests: RefusedRequests;
}

export class Controllers {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  all(): unknown {
    return this.#use;
  }
}
