import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import type { Session, Sessions } from '../access/sessions.ts';
import type { MemberLock } from '../members/member-lock.ts';
import type { Members } from '../members/members.ts';
import type { Roles } from '../members/roles.ts';
import type { Audit } from '../records/audit.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { Factors } from '../sign-in/factors.ts';
import type { Duty } from './duty.ts';
import type { Membership } from './membership.ts';

interface Needs {
  db: Database;
  clock: Clock;
  audit: Audit;
  factors: Factors;
  memberLock: MemberLock;
  members: Members;
  membership: Membership;
  rateLimits: RateLimits;
  roles: Roles;
  sessions: Sessions;
}

export class Trainers {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  dutiesOf(session: Session): Promise<Duty[]> {
    void [session, this.#use];
    return Promise.resolve([]);
  }
}
