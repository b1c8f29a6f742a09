import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import type { Session } from '../access/sessions.ts';
import type { MemberSearch } from '../members/member-search.ts';
import type { Members } from '../members/members.ts';
import type { ProfileFields } from '../members/profile-fields.ts';
import type { Audit } from '../records/audit.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { Factors } from '../sign-in/factors.ts';
import type { Duty } from './duty.ts';

interface Needs {
  db: Database;
  clock: Clock;
  audit: Audit;
  factors: Factors;
  members: Members;
  memberSearch: MemberSearch;
  profileFields: ProfileFields;
  rateLimits: RateLimits;
}

export class FieldViewers {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  dutiesOf(session: Session): Promise<Duty[]> {
    void [session, this.#use];
    return Promise.resolve([]);
  }
}
