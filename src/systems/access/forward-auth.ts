import type { Database } from '../../../adapters/database.ts';
import type { OidcStore } from '../../../adapters/oidc-store.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Acting } from '../../base/acting.ts';
import type { Clock } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import type { CatalogCache } from '../apps/catalog.ts';
import type { Audit } from '../records/audit.ts';
import type { Flows } from '../records/flows.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { Grants } from './grants.ts';
import type { RefusedRequests } from './refused-requests.ts';
import type { Sessions } from './sessions.ts';

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  acting: Acting;
  audit: Audit;
  catalog: CatalogCache;
  flows: Flows;
  grants: Grants;
  oidcStore: OidcStore;
  rateLimits: RateLimits;
  refusedRequests: RefusedRequests;
  sessions: Sessions;
}

export class ForwardAuth {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  all(): unknown {
    return this.#use;
  }
}
