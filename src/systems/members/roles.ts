import type { Database } from '../../../adapters/database.ts';
import type { Acting } from '../../base/acting.ts';
import type { Clock } from '../../base/clock.ts';
import { inField, notFound, Refusal } from '../../base/refusal.ts';
import { parseLine } from '../../base/text.ts';
import type { Audit } from '../records/audit.ts';
import { activeOn, type Member, parseDay, rolesHeld } from './member-fields.ts';
import type { MemberLock } from './member-lock.ts';
import { parseRoleName, parseTerm, type Role, type RoleInput, roleName } from './role-fields.ts';

export const BUILT_IN_ROLES = ['member', 'admin'];

const ROLES = 'select name, description, managed_by, term_days, listed, showable from roles';

interface Holding {
  member: string;
  name: string;
  until?: string | null;
}

const HOLDINGS = 'json_to_recordset($1) as given (member uuid, name text, until date)';

const HELD_TODAY = `member_roles join members on id = member_id
  where ${activeOn('$1')} and coalesce(until >= $1, true)`;

interface Needs {
  db: Database;
  clock: Clock;
  acting: Acting;
  audit: Audit;
  memberLock: MemberLock;
}

export class Roles {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  all(): Promise<Role[]> {
    return this.#use.db.rows<Role>(`${ROLES} order by name`);
  }

  /** Every role's name. None can be deleted until the transaction ends. */
  async holdAll(): Promise<string[]> {
    const rows = await this.#use.db.rows<Role>('select name from roles order by name for key share');
    return rows.map(({ name }) => name);
  }

  async get(text: string): Promise<Role> {
    const name = roleName(text);
    const role = await this.#use.db.row<Role>(`${ROLES} where name = $1`, [name]);
    if (!role)
      throw new Refusal(`There is no role called "${name}". Add it first.`, { status: 404, field: 'role' });
    return role;
  }

  async add(text: string, description?: string, settings: RoleInput = {}): Promise<Role> {
    const name = parseRoleName(text);
    return this.#change('role.added', name, async () => {
      if (!(await this.#use.db.run('insert into roles (name) values ($1) on conflict do nothing', [name])))
        throw new Refusal(`There is already a role called "${name}".`, { status: 409, field: 'name' });
      const role = await this.#save(await this.get(name), { ...settings, description });
      if (role.managedBy || role.termDays || role.listed || role.showable) await this.#recordSettings(role);
      return role;
    });
  }

  /** Under the lock, so that no trainer acts on the old settings, and two edits cannot close a loop. */
  edit(name: string, input: RoleInput): Promise<Role> {
    return this.#use.memberLock.hold(async () => {
      const role = await this.#save(await this.get(name), input);
      await this.#recordSettings(role);
      return role;
    });
  }

  async remove(text: string): Promise<void> {
    const { name } = await this.get(text);
    if (BUILT_IN_ROLES.includes(name))
      throw new Refusal(`The role "${name}" is built in, and cannot be deleted.`);
    await this.#change('role.deleted', name, async () => {
      if (!(await this.#use.db.run('delete from roles where name = $1', [name])))
        throw notFound('That role is already gone.');
    });
  }

  /** Only stores it. Grant through `Membership.grantRole`, which also sees to the member's tokens. */
  async grant(text: string, memberId: string, lastDay?: string | null): Promise<void> {
    const { db, audit } = this.#use;
    const { name } = await this.get(text);
    const until = inField('until', () => parseDay(lastDay));
    if (name === 'member' && until)
      throw new Refusal('To end a membership, set the leave date.', { field: 'until' });
    if (name === 'member') return;
    await this.keepingAnAdmin(async () => {
      // Either may have been deleted during the wait for the lock.
      await this.get(name);
      if (!(await db.row('select from members where id = $1', [memberId])))
        throw notFound('There is no such member.');
      const changed = await this.#store([{ member: memberId, name, until }]);
      if (changed) await audit.record('role.granted', { memberId, detail: { role: name, until } });
    });
  }

  async revoke(text: string, memberId: string): Promise<void> {
    const { db, audit } = this.#use;
    const { name } = await this.get(text);
    if (name === 'member')
      throw new Refusal('Every active member holds "member". Disable the member instead.');
    await this.keepingAnAdmin(async () => {
      const changed = await db.run('delete from member_roles where member_id = $1 and role = $2', [
        memberId,
        name,
      ]);
      if (changed) await audit.record('role.revoked', { memberId, detail: { role: name } });
    });
  }

  /** For an import, which has checked them and audits them. */
  async saveMany(granted: Holding[], revoked: Holding[]): Promise<void> {
    const { db } = this.#use;
    await this.#store(granted);
    await db.run(`delete from member_roles using ${HOLDINGS} where member_id = member and role = name`, [
      JSON.stringify(revoked),
    ]);
  }

  async countHolders(): Promise<Map<string, number>> {
    const rows = await this.#use.db.rows<{ role: string; count: number }>(
      'select role, count(*) from member_roles where coalesce(until >= $1, true) group by role',
      [this.#use.clock.today()],
    );
    return new Map(rows.map(({ role, count }) => [role, count]));
  }

  /** Whom to mail: each member who holds one of these roles today. Not for `member`, which is not stored. */
  activeHolders(names: string[]): Promise<Pick<Member, 'id' | 'email'>[]> {
    const sql = `select distinct id, email from ${HELD_TODAY} and role = any($2)`;
    return this.#use.db.rows(sql, [this.#use.clock.today(), names]);
  }

  isAdmin(member: Member): boolean {
    return rolesHeld(member, this.#use.clock.today()).includes('admin');
  }

  /** How many admins can act today, and how many of those have no end date. */
  async countAdmins(): Promise<{ active: number; lasting: number }> {
    return (await this.#use.db.row(
      `select count(*) as active, count(*) filter (where until is null and leave_date is null) as lasting
       from ${HELD_TODAY} and role = 'admin'`,
      [this.#use.clock.today()],
    ))!;
  }

  /** Runs a change to members or their roles, one at a time, and undoes it if it removes the last admin. */
  keepingAnAdmin<Result>(change: () => Promise<Result>): Promise<Result> {
    return this.#use.memberLock.hold(async () => {
      const before = await this.countAdmins();
      const result = await change();
      const after = await this.countAdmins();
      if ((before.active && !after.active) || (before.lasting && !after.lasting)) {
        throw new Refusal(
          'That would remove the last admin. Make someone else an admin first, with no end date.',
          {
            status: 409,
          },
        );
      }
      return result;
    });
  }

  /** Every grant comes through here. One that changes nothing keeps its granter. */
  #store(granted: Holding[]): Promise<number> {
    const { db, clock, acting } = this.#use;
    const { actor } = acting.origin;
    const granter = /^member:(.+)/.exec(actor)?.[1];
    return db.run(
      `insert into member_roles as held (member_id, role, until, granted_by, granted_via, granted_at)
       select *, (select id from members where id = $2), $3::text, $4::timestamptz from ${HOLDINGS}
       on conflict (member_id, role) do update set until = excluded.until, granted_by = excluded.granted_by,
         granted_via = excluded.granted_via, granted_at = excluded.granted_at
       where held.until is distinct from excluded.until`,
      [JSON.stringify(granted), granter, granter ? 'member' : actor, clock.date()],
    );
  }

  async #save(before: Role, { description, managedBy, term, listed, showable }: RoleInput): Promise<Role> {
    const role = { ...before, listed: listed ?? before.listed, showable: showable ?? before.showable };
    if (description !== undefined)
      role.description = inField('description', () => parseLine(description, 200));
    if (term !== undefined) role.termDays = parseTerm(term);
    if (managedBy !== undefined) role.managedBy = roleName(managedBy) || null;
    if (BUILT_IN_ROLES.includes(role.name) && (role.managedBy || role.termDays || role.listed))
      throw new Refusal(
        `The role "${role.name}" is built in. It cannot have managers or a term, or be listed.`,
      );
    if (BUILT_IN_ROLES.includes(role.name) && role.showable)
      throw new Refusal(`The role "${role.name}" is built in. It cannot be shown on a card.`);
    if (role.managedBy) await this.#checkManagers(role.name, role.managedBy);
    await this.#use.db.run(
      'update roles set description = $2, managed_by = $3, term_days = $4, listed = $5, showable = $6 where name = $1',
      [role.name, role.description, role.managedBy, role.termDays, role.listed, role.showable],
    );
    return role;
  }

  async #checkManagers(name: string, managers: string): Promise<void> {
    const refusal = (message: string): Refusal => new Refusal(message, { field: 'managedBy' });
    const managersOf = new Map((await this.all()).map((role) => [role.name, role.managedBy]));
    if (!managersOf.has(managers))
      throw refusal(`There is no role called "${managers.slice(0, 60)}". Add it first.`);
    if (managers === 'member')
      throw refusal('Everyone holds "member". Choose a role that only the trainers hold.');
    // In a loop, two holders could renew each other for ever.
    for (let above: string | null | undefined = managers; above; above = managersOf.get(above)) {
      if (above === name)
        throw refusal('A role cannot manage itself, even through other roles. Choose another.');
    }
  }

  #recordSettings({ name, ...settings }: Role): Promise<void> {
    return this.#use.audit.record('role.changed', { detail: { role: name, ...settings } });
  }

  /** Under the lock, because an import that is granting the role holds its row. */
  #change<Result>(event: string, role: string, work: () => Promise<Result>): Promise<Result> {
    return this.#use.memberLock.hold(() => this.#use.audit.change(event, { detail: { role } }, work));
  }
}
