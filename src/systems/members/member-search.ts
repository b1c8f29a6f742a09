import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import { PAGE_SIZE, type Paged } from '../../base/paging.ts';
import { tidy } from '../../base/text.ts';
import { folded } from './folded.ts';
import { activeOn, type Member, MEMBER_JSON, type MemberFields } from './member-fields.ts';

export interface MemberFilter {
  text?: string;
  role?: string;
  status?: string;
}

const MATCHES = `($1 = '' or strpos(search, lower($1)) > 0 or fallback_username = lower($1))
  and ($2 in ('', 'member') or id in (select member_id from member_roles where role = $2))
  and ($3 = '' or $3 = case when disabled then 'disabled' when leave_date < $4 then 'left' else 'active' end)`;

interface Needs {
  db: Database;
  clock: Clock;
}

/** Members in bulk, in the order of their addresses. */
export class MemberSearch {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async count(filter: MemberFilter = {}): Promise<number> {
    const sql = `select count(*) as total from members where ${MATCHES}`;
    return (await this.#use.db.unprepared<{ total: number }>(sql, this.#values(filter)))[0]!.total;
  }

  async page(filter: MemberFilter, page: number): Promise<Paged<Member>> {
    // A search scans the table once and sorts its few hits. Walking the index would be far slower.
    // Otherwise the index is wanted, and being partial it needs a condition on the address.
    const order = filter.text ? `email || ''` : 'email';
    const [total, rows] = await Promise.all([
      this.count(filter),
      this.#use.db.unprepared<{ member: Member }>(
        `select ${MEMBER_JSON} as member from members m
         where email in (select email from members where email > '' and ${MATCHES} order by ${order} limit $5 offset $6)
         order by email`,
        [...this.#values(filter), PAGE_SIZE, (page - 1) * PAGE_SIZE],
      ),
    ]);
    return { items: rows.map(({ member }) => member), total, page };
  }

  async after(email: string, limit: number): Promise<Member[]> {
    const sql = `select ${MEMBER_JSON} as member from members m where email > $1 order by email limit $2`;
    return (await this.#use.db.unprepared<{ member: Member }>(sql, [email, limit])).map(
      ({ member }) => member,
    );
  }

  /** By every word, in `shownName` only: a match on anything else would tell the searcher about it. */
  async activeByName(text: string, limit: number): Promise<Member[]> {
    const words = tidy(text.replace(/\p{Cc}/gu, ' '))
      .slice(0, 200)
      .split(' ')
      .filter(Boolean);
    if (!words.length) return [];
    const rows = await this.#use.db.unprepared<{ member: Member }>(
      `select ${MEMBER_JSON} as member from members m, lateral (select lower(coalesce(
         name, nullif(concat_ws(' ', given_name, family_name), ''), username, fallback_username))) named (shown)
       where ${activeOn('$2')}
         and not exists (select from unnest($1::text[]) word where strpos(${folded('shown')}, ${folded('word')}) = 0)
       order by shown, id limit $3`,
      [words, this.#use.clock.today(), limit],
    );
    return rows.map(({ member }) => member);
  }

  /** Everyone who has one of these addresses, external ids, usernames or ids. */
  async known(named: Partial<MemberFields>[], ids: string[]): Promise<Member[]> {
    // One index probe for each value, whatever the statistics say in the middle of an import.
    const having = (column: string, values: string): string =>
      `select (select id from members where ${column} = value) from unnest(${values}::text[]) value`;
    const rows = await this.#use.db.unprepared<{ member: Member }>(
      `select member from (${having('email', '$1')} union ${having('external_id', '$2')}
         union ${having('lower(username)', '$3')} union select unnest($4::uuid[])) found (id),
       lateral (select ${MEMBER_JSON} as member from members m where m.id = found.id limit 1) one`,
      [
        named.flatMap(({ email }) => email ?? []),
        named.flatMap(({ externalId }) => externalId ?? []),
        named.flatMap(({ username }) => username?.toLowerCase() ?? []),
        ids,
      ],
    );
    return rows.map(({ member }) => member);
  }

  async all(): Promise<Member[]> {
    return this.after('', Number.MAX_SAFE_INTEGER);
  }

  #values({ text = '', role = '', status = '' }: MemberFilter): unknown[] {
    return [tidy(text).slice(0, 254), role, status, this.#use.clock.today()];
  }
}
