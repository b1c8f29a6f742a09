import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Clock } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import type { Audit } from '../records/audit.ts';
import type { Keyfobs } from './keyfobs.ts';

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  audit: Audit;
  keyfobs: Keyfobs;
}

export class DoorTaps {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  all(): unknown {
    return this.#use;
  }
}
