import type { Database } from '../../../adapters/database.ts';
import { type Clock, DAY } from '../../base/clock.ts';
import { PAGE_SIZE } from '../../base/paging.ts';
import { inField, Refusal } from '../../base/refusal.ts';
import { activeOn, type Member, parseDay } from '../members/member-fields.ts';
import type { MemberLock } from '../members/member-lock.ts';
import type { Members } from '../members/members.ts';
import type { Roles } from '../members/roles.ts';
import type { Membership } from './membership.ts';

export const MOST_INVITED = 1000;

/** Active members who have never signed in. `invited` is within the last day, and includes the last two. */
export interface Newcomers {
  toInvite: number;
  invited: number;
  waiting: number;
  failing: number;
}

// The audit log forgets, so a proved address or a passkey counts as a sign-in too.
const NEVER_SIGNED_IN = `${activeOn('$1')} and not email_verified
  and not exists (select from audit_log where member_id = m.id and event = 'sign-in')
  and not exists (select from passkeys where member_id = m.id)`;

const INVITED_LATELY = `exists (select from audit_log where member_id = m.id and event = 'member.invited' and at > $2)`;

interface Needs {
  db: Database;
  clock: Clock;
  memberLock: MemberLock;
  members: Members;
  membership: Membership;
  roles: Roles;
}

/** What an admin does to several members at once. */
export class BulkChanges {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** All or nothing. */
  async grantRole(ids: string[], role: string, lastDay: string): Promise<void> {
    const { clock, roles, membership } = this.#use;
    if (!role) throw new Refusal('Choose the role to grant.', { field: 'role' });
    if ((await roles.get(role)).name === 'admin')
      throw new Refusal("Make admins one at a time, on each member's page.", { field: 'role' });
    const until = inField('until', () => parseDay(lastDay));
    // A slip in the year would take the role from those who hold it.
    if (until && until < clock.today())
      throw new Refusal('That day has passed. Choose today or later.', { field: 'until' });
    await this.#changeEach(ids, ({ id }) => membership.grantRole(role, id, lastDay));
  }

  /** All or nothing. An empty date is refused, because it would bring leavers back. */
  async setLeaveDate(ids: string[], typed: string): Promise<void> {
    const leaveDate = inField('leaveDate', () => parseDay(typed));
    if (!leaveDate) throw new Refusal('Enter their last day.', { field: 'leaveDate' });
    await this.#changeEach(ids, ({ id }) => this.#use.membership.update(id, { leaveDate }));
  }

  /** Returns the addresses that were left out: of those who are not active, or were invited too often. */
  async invite(ids: string[]): Promise<string[]> {
    return this.#inviteEach(await this.#find(ids));
  }

  /** Pressing twice mails nobody twice. */
  async inviteNewcomers(): Promise<void> {
    const { db, members } = this.#use;
    const sql = `select id from members m where ${NEVER_SIGNED_IN} and not ${INVITED_LATELY} order by email limit ${MOST_INVITED}`;
    for (const { id } of await db.unprepared<{ id: string }>(sql, this.#dates())) {
      await db.transaction(async () => {
        await db.lock(`invite ${id}`);
        const due = await db.row(
          `select from members m where ${NEVER_SIGNED_IN} and not ${INVITED_LATELY} and id = $3`,
          [...this.#dates(), id],
        );
        if (due) await this.#inviteEach([await members.get(id)]);
      });
    }
  }

  async newcomers(): Promise<Newcomers> {
    const mail = `exists (select from outbox where member_id = m.id and kind = 'mail' and created > $2`;
    const [counts] = await this.#use.db.unprepared<Newcomers>(
      `select count(*) filter (where not invited) as to_invite, count(*) filter (where invited) as invited,
         count(*) filter (where invited and unsent and not failing) as waiting,
         count(*) filter (where invited and failing) as failing
       from (select ${INVITED_LATELY} as invited, ${mail}) as unsent, ${mail} and last_error is not null) as failing
             from members m where ${NEVER_SIGNED_IN}) newcomers`,
      this.#dates(),
    );
    return counts!;
  }

  #dates(): unknown[] {
    return [this.#use.clock.today(), this.#use.clock.in(-DAY)];
  }

  async #inviteEach(members: Member[]): Promise<string[]> {
    const skipped: string[] = [];
    for (const member of members) {
      await this.#use.membership.invite(member).catch((error: unknown) => {
        if (!(error instanceof Refusal)) throw error;
        skipped.push(member.email);
      });
    }
    return skipped;
  }

  async #find(ids: string[]): Promise<Member[]> {
    if (!ids.length || ids.length > PAGE_SIZE)
      throw new Refusal(`Tick from 1 to ${PAGE_SIZE} members first.`);
    const found: Member[] = [];
    for (const id of new Set(ids)) {
      const member = await this.#use.members.find(id);
      if (!member)
        throw new Refusal(
          'Nothing was changed, because one of these members has been deleted. Check the ticks, and try again.',
        );
      found.push(member);
    }
    return found;
  }

  #changeEach(ids: string[], change: (member: Member) => Promise<unknown>): Promise<void> {
    return this.#use.memberLock.hold(async () => {
      for (const member of await this.#find(ids)) {
        await change(member).catch((error: unknown) => {
          if (!(error instanceof Refusal)) throw error;
          throw new Refusal(`Nothing was changed, because of ${member.email}. ${error.message}`, {
            status: error.status,
          });
        });
      }
    });
  }
}
