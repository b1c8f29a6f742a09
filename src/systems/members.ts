import { randomUUID } from 'node:crypto';
import { brokenConstraint } from '../../adapters/database.ts';
import {
  isActive,
  type Member,
  MEMBER_FIELDS,
  MEMBER_JSON,
  type MemberFields,
  type MemberInput,
  parseMember,
} from './member-fields.ts';
import { notFound, Refusal } from './refusal.ts';
import { isUuid } from './secrets.ts';
import { System } from './system.ts';
import { parseEmail } from './text.ts';

const UNIQUE_FIELDS: Record<string, [field: string, label: string]> = {
  members_email_unique: ['email', 'email address'],
  members_username_unique: ['username', 'username'],
  members_external_id_unique: ['externalId', 'external id'],
};

function explainClash(error: unknown): never {
  const clash = UNIQUE_FIELDS[brokenConstraint(error) ?? ''];
  if (!clash) throw error;
  throw new Refusal(`Another member already has that ${clash[1]}.`, { status: 409, field: clash[0] });
}

const valuesOf = (fields: MemberFields): unknown[] => MEMBER_FIELDS.map((field) => fields[field]);

export class Members extends System<
  'db' | 'clock' | 'audit' | 'roles' | 'sessions' | 'grants' | 'flows' | 'factors'
> {
  async find(id: string): Promise<Member | undefined> {
    return isUuid(id) ? this.#findBy('id', id) : undefined;
  }

  async get(id: string): Promise<Member> {
    const member = await this.find(id);
    if (!member) throw notFound('There is no such member.');
    return member;
  }

  async findActive(id: string | null): Promise<Member | undefined> {
    const member = id ? await this.find(id) : undefined;
    return member && isActive(member, this.use.clock.today()) ? member : undefined;
  }

  findByEmail(email: string): Promise<Member | undefined> {
    return this.#findBy('email', parseEmail(email));
  }

  async getByEmail(email: string): Promise<Member> {
    const member = await this.findByEmail(email);
    if (!member) throw notFound(`No member has the address ${parseEmail(email)}.`);
    return member;
  }

  async all(): Promise<Member[]> {
    const sql = `select ${MEMBER_JSON} as member from members m order by email`;
    return (await this.use.db.rows<{ member: Member }>(sql)).map(({ member }) => member);
  }

  add(input: MemberInput, roleNames: string[] = []): Promise<Member> {
    const { db, clock, audit, roles } = this.use;
    const fields = parseMember(input);
    const id = randomUUID();
    return db.transaction(async () => {
      await db
        .run(
          `insert into members (id, email, name, username, external_id, join_date, leave_date, created)
           values ($1, $2, $3, $4, $5, $6, $7, $8)`,
          [id, ...valuesOf(fields), clock.date()],
        )
        .catch(explainClash);
      await audit.record('member.added', { memberId: id });
      for (const role of roleNames) await roles.grant(role, id);
      return this.get(id);
    });
  }

  update(id: string, input: MemberInput): Promise<Member> {
    const { db, clock, audit, roles, flows, factors } = this.use;
    return roles.keepingAnAdmin(async () => {
      const before = await this.get(id);
      const fields = parseMember(input, before);
      const changed = MEMBER_FIELDS.filter((field) => fields[field] !== before[field]);
      if (!changed.length) return before;
      await db
        .run(
          `update members set email_verified = email_verified and email = $2, email = $2, name = $3,
             username = $4, external_id = $5, join_date = $6, leave_date = $7 where id = $1`,
          [id, ...valuesOf(fields)],
        )
        .catch(explainClash);
      const detail = Object.fromEntries(
        changed.map((field) => [field, { from: before[field], to: fields[field] }]),
      );
      await audit.record('member.changed', { memberId: id, detail });
      if (changed.includes('email')) {
        // A link that went to the old address must not open the account any more.
        await flows.cancelAllFor(id);
        // An address that never answered may be a typing mistake, and a stranger's.
        if (before.emailVerified)
          await factors.announce(before, 'email.changed', `Your address is now ${fields.email}`);
      }
      const after = await this.get(id);
      // Also for someone who rejoins: what they held before they left stays ended.
      if (![before, after].every((member) => isActive(member, clock.today()))) await this.shutOut(id);
      return after;
    });
  }

  setDisabled(id: string, disabled: boolean): Promise<Member> {
    const { db, audit, roles } = this.use;
    return roles.keepingAnAdmin(async () => {
      if (await db.run('update members set disabled = $2 where id = $1 and disabled <> $2', [id, disabled])) {
        await audit.record(disabled ? 'member.disabled' : 'member.enabled', { memberId: id });
        await this.shutOut(id);
      }
      return this.get(id);
    });
  }

  async markEmailVerified(id: string, email: string): Promise<void> {
    const sql =
      'update members set email_verified = true where id = $1 and email = $2 and not email_verified';
    await this.use.db.run(sql, [id, email]);
  }

  /** Ends every session, token and unfinished sign-in. */
  async shutOut(id: string): Promise<void> {
    await this.use.sessions.endAllFor(id);
    await this.use.grants.revokeAllFor(id);
    await this.use.flows.cancelAllFor(id);
  }

  async #findBy(column: string, value: string): Promise<Member | undefined> {
    const sql = `select ${MEMBER_JSON} as member from members m where ${column} = $1`;
    return (await this.use.db.row<{ member: Member }>(sql, [value]))?.member;
  }
}
