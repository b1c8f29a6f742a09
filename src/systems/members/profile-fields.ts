import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import type { Audit } from '../records/audit.ts';
import type { MemberLock } from './member-lock.ts';
import type { Members } from './members.ts';
import type { Roles } from './roles.ts';

interface Needs {
  db: Database;
  clock: Clock;
  audit: Audit;
  memberLock: MemberLock;
  members: Members;
  roles: Roles;
}

export class ProfileFields {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  all(): unknown {
    return this.#use;
  }
}
