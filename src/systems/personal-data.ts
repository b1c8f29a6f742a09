import type { Member } from './member-fields.ts';
import { System } from './system.ts';

export class PersonalData extends System<
  | 'db'
  | 'factors'
  | 'passkeys'
  | 'keyfobs'
  | 'sessionList'
  | 'audit'
  | 'members'
  | 'roles'
  | 'rateLimits'
  | 'formerIdentifiers'
> {
  /** Deletes a member. The audit log keeps what happened, with nothing that says who or from where. */
  erase({ id }: Member): Promise<void> {
    const { db, audit, members, roles, rateLimits, formerIdentifiers } = this.use;
    return roles.keepingAnAdmin(async () => {
      const member = await members.get(id);
      await formerIdentifiers.retire(member);
      await members.shutOut([member.id]);
      await rateLimits.forget(member);
      await db.run('delete from members where id = $1', [member.id]);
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
