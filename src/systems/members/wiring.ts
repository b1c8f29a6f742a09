import type { WithRecords } from '../records/wiring.ts';
import { FormerIdentifiers } from './former-identifiers.ts';
import { MemberLock } from './member-lock.ts';
import { MemberSearch } from './member-search.ts';
import { Members } from './members.ts';
import { Notices } from './notices.ts';
import { ProfileFields } from './profile-fields.ts';
import { Roles } from './roles.ts';

export type WithMembers = ReturnType<typeof wireMembers>;

export function wireMembers(below: WithRecords) {
  const { config, db, clock, vault, log, acting, audit, outbox } = below;

  const memberLock = new MemberLock({ db, clock });
  const formerIdentifiers = new FormerIdentifiers({ db, vault, audit, memberLock });
  const memberSearch = new MemberSearch({ db, clock });
  const members = new Members({ db, clock, log, memberLock });
  const notices = new Notices({ config, clock, audit, outbox });
  const roles = new Roles({ db, clock, acting, audit, memberLock });
  const profileFields = new ProfileFields({ db, clock, audit, memberLock, members, roles });

  return { ...below, memberLock, formerIdentifiers, memberSearch, members, notices, roles, profileFields };
}
