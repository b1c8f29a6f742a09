import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import type { Audit } from '../records/audit.ts';
import type { CatalogCache } from './catalog.ts';
import type { Clients } from './clients.ts';

interface Needs {
  db: Database;
  clock: Clock;
  audit: Audit;
  catalog: CatalogCache;
  clients: Clients;
}

export class Look {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  all(): unknown {
    return this.#use;
  }
}
