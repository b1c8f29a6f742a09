import type { Database } from '../../../adapters/database.ts';
import type { SessionList } from '../access/session-list.ts';
import type { SignOuts } from '../access/sign-outs.ts';
import type { DoorTaps } from '../doors/door-taps.ts';
import type { FormerIdentifiers } from '../members/former-identifiers.ts';
import type { Member } from '../members/member-fields.ts';
import type { Members } from '../members/members.ts';
import type { ProfileFields } from '../members/profile-fields.ts';
import type { Roles } from '../members/roles.ts';
import type { Audit } from '../records/audit.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { Factors } from '../sign-in/factors.ts';
import type { Keyfobs } from '../sign-in/keyfobs.ts';
import type { Passkeys } from '../sign-in/passkeys.ts';
import { grantsTo } from './role-holders.ts';

interface Needs {
  doorTaps: DoorTaps;
  profileFields: ProfileFields;
  db: Database;
  audit: Audit;
  factors: Factors;
  formerIdentifiers: FormerIdentifiers;
  keyfobs: Keyfobs;
  members: Members;
  passkeys: Passkeys;
  rateLimits: RateLimits;
  roles: Roles;
  sessionList: SessionList;
  signOuts: SignOuts;
}

export class PersonalData {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Deletes a member. The audit log keeps what happened, with nothing that says who or from where. */
  erase({ id }: Member): Promise<void> {
    const { db, audit, members, roles, rateLimits, formerIdentifiers, signOuts } = this.#use;
    return roles.keepingAnAdmin(async () => {
      const member = await members.get(id);
      await formerIdentifiers.retire(member);
      await signOuts.shutOut([member.id]);
      await rateLimits.forget(member);
      await this.#use.doorTaps.forget(member.id);
      await db.run('delete from members where id = $1', [member.id]);
      await db.run('delete from applicants where email = $1', [member.email]);
      await audit.record('member.deleted', { memberId: member.id });
      await db.run(
        `update audit_log set ip = case when actor in ('visitor', $2) then null else ip end,
           detail = case when member_id = $1 and event = 'member.changed' then '{}' else detail end
         where member_id = $1 or actor = $2`,
        [member.id, `member:${member.id}`],
      );
    });
  }
  /** Everything held about a member, apart from secrets. */
  async of(member: Member): Promise<object> {
    const { db, factors, passkeys, keyfobs, sessionList, profileFields } = this.#use;
    const { totp, recoveryCodes } = await factors.heldBy(member.id);
    return {
      member,
      profileFields: (await profileFields.all()).map(({ key, label, visibleTo }) => ({
        key,
        label,
        value: member.fields[key] ?? null,
        visibleTo,
      })),
      passkeys: await passkeys.listFor(member.id),
      agreements: await db.rows('select url, at from agreements where member_id = $1', [member.id]),
      roleGrants: await grantsTo(db, member.id),
      authenticatorApp: totp,
      recoveryCodesLeft: recoveryCodes,
      fobs: await keyfobs.listFor(member.id),
      taps: await this.#use.doorTaps.of(member.id),
      sessions: await sessionList.sessionsOf(member.id),
      appsWithLastingAccess: await sessionList.lastingAccessOf(member.id),
      // The address of an admin who acted is that admin's data.
      activity: await db.rows(
        `select at, event, client_id as app, detail, case when actor in ('visitor', $2) then ip end as ip
         from audit_log where member_id = $1 order by id`,
        [member.id, `member:${member.id}`],
      ),
    };
  }
}
