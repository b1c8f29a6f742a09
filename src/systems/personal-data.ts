import type { Member } from './member-fields.ts';
import { System } from './system.ts';

export class PersonalData extends System<'db' | 'factors' | 'passkeys' | 'keyfobs' | 'sessionList'> {
  /** Everything held about a member, apart from secrets. */
  async of(member: Member): Promise<object> {
    const { db, factors, passkeys, keyfobs, sessionList } = this.use;
    const { totp, recoveryCodes } = await factors.heldBy(member.id);
    return {
      member,
      passkeys: await passkeys.listFor(member.id),
      authenticatorApp: totp,
      recoveryCodesLeft: recoveryCodes,
      fobs: await keyfobs.listFor(member.id),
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
