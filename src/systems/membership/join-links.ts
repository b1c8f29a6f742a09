import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Acting } from '../../base/acting.ts';
import type { Clock } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import type { Roles } from '../members/roles.ts';
import type { Audit } from '../records/audit.ts';

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  acting: Acting;
  audit: Audit;
  roles: Roles;
}

export class JoinLinks {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  all(): unknown {
    return this.#use;
  }
}
