import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Acting } from '../../base/acting.ts';
import type { Clock } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import type { Sessions } from '../access/sessions.ts';
import type { FormerIdentifiers } from '../members/former-identifiers.ts';
import type { MemberLock } from '../members/member-lock.ts';
import type { Members } from '../members/members.ts';
import type { ProfileFields } from '../members/profile-fields.ts';
import type { Roles } from '../members/roles.ts';
import type { Audit } from '../records/audit.ts';
import type { Flows } from '../records/flows.ts';
import type { Outbox } from '../records/outbox.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { Factors } from '../sign-in/factors.ts';
import type { Applicants } from './applicants.ts';
import type { JoinLinks } from './join-links.ts';
import type { Membership } from './membership.ts';

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  acting: Acting;
  audit: Audit;
  factors: Factors;
  flows: Flows;
  formerIdentifiers: FormerIdentifiers;
  joinLinks: JoinLinks;
  memberLock: MemberLock;
  members: Members;
  membership: Membership;
  outbox: Outbox;
  profileFields: ProfileFields;
  rateLimits: RateLimits;
  roles: Roles;
  sessions: Sessions;
  applicants: Applicants;
}

export class Joining {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  all(): unknown {
    return this.#use;
  }
}
