import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import { inField, notFound, Refusal } from '../../base/refusal.ts';
import { parseLine, tidy } from '../../base/text.ts';
import type { Audit } from '../records/audit.ts';
import { type Member, parseDay, rolesHeld } from './member-fields.ts';
import type { MemberLock } from './member-lock.ts';

export const BUILT_IN_ROLES = ['member', 'admin'];

export interface Role {
  name: string;
  description: string | null;
}

/** Reading a name twice gives the same name, so that a guard and the change behind it agree. */
const roleName = (text: string): string =>
  tidy(text.normalize('NFKC'))
    .toLowerCase()
    .replace(/(?<![ .])[ .]+$/, '');

export function parseRoleName(text: string): string {
  const name = roleName(text);
  if (!/^[\p{L}\p{N}][\p{L}\p{M}\p{N} ._:-]{0,59}$/u.test(name)) {
    throw new Refusal('A role name has 1 to 60 letters, digits, spaces, dots, colons or dashes.', {
      field: 'name',
    });
  }
  return name;
}

interface Holding {
  member: string;
  name: string;
  until?: string | null;
}

interface Needs {
  db: Database;
  clock: Clock;
  audit: Audit;
  memberLock: MemberLock;
}

export class Roles {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  all(): Promise<Role[]> {
    return this.#use.db.rows<Role>('select name, description from roles order by name');
  }

  async get(text: string): Promise<Role> {
    const name = roleName(text);
    const role = await this.#use.db.row<Role>('select name, description from roles where name = $1', [name]);
    if (!role)
      throw new Refusal(`There is no role called "${name}". Add it first.`, { status: 404, field: 'role' });
    return role;
  }

  async add(text: string, about?: string): Promise<Role> {
    const name = parseRoleName(text);
    const description = inField('description', () => parseLine(about, 200));
    await this.#change('role.added', name, async () => {
      const added = await this.#use.db.run('insert into roles values ($1, $2) on conflict do nothing', [
        name,
        description,
      ]);
      if (!added)
        throw new Refusal(`There is already a role called "${name}".`, { status: 409, field: 'name' });
    });
    return { name, description };
  }

  async describe(name: string, about: string): Promise<void> {
    const description = inField('description', () => parseLine(about, 200));
    await this.#use.audit.change('role.changed', { detail: { role: name, description } }, () =>
      this.#use.db.run('update roles set description = $2 where name = $1', [name, description]),
    );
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
      const changed = await db.run(
        `insert into member_roles as held values ($1, $2, $3)
         on conflict (member_id, role) do update set until = $3 where held.until is distinct from $3`,
        [memberId, name, until],
      );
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
    const listed = 'json_to_recordset($1) as listed (member uuid, name text, until date)';
    await db.run(
      `insert into member_roles select * from ${listed} on conflict (member_id, role) do update set until = excluded.until`,
      [JSON.stringify(granted)],
    );
    await db.run(`delete from member_roles using ${listed} where member_id = member and role = name`, [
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

  isAdmin(member: Member): boolean {
    return rolesHeld(member, this.#use.clock.today()).includes('admin');
  }

  /** How many admins can act today, and how many of those have no end date. */
  async countAdmins(): Promise<{ active: number; lasting: number }> {
    return (await this.#use.db.row(
      `select count(*) as active, count(*) filter (where until is null and leave_date is null) as lasting
       from member_roles join members on id = member_id
       where role = 'admin' and not disabled and coalesce(least(until, leave_date) >= $1, true)`,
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

  /** Under the lock, because an import that is granting the role holds its row. */
  #change(event: string, role: string, work: () => Promise<void>): Promise<void> {
    return this.#use.memberLock.hold(() => this.#use.audit.change(event, { detail: { role } }, work));
  }
}
