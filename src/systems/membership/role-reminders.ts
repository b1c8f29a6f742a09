import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import type { Outbox } from '../records/outbox.ts';

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  outbox: Outbox;
}

export class RoleReminders {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  sendDue(most: number): Promise<number> {
    void most;
    return Promise.resolve(0);
  }
}
