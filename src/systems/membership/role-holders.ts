// Who holds what, as people who are not admins may see it. No query here returns an address.
import type { Database } from '../../../adapters/database.ts';
import { PAGE_SIZE, type Paged } from '../../base/paging.ts';
import { msg, type Text } from '../../base/wording.ts';
import { folded } from '../members/folded.ts';
import { activeOn } from '../members/member-fields.ts';

export const MOST_CHOICES = 20;

const NAMELESS = msg('A member with no name');
const MOST_TRAINERS_NAMED = 10;

export interface Person {
  id: string;
  label: string;
}

export interface Holder extends Person {
  until: string | null;
}

export interface RoleOfMine {
  name: string;
  description: string | null;
  granted: boolean;
  until: string | null;
  grantedAt: Date | null;
  grantedVia: string | null;
  granter: string | null;
  trainers: string[];
}

// An address that was entered as a name is left out. So is the fallback username, which can come from the address.
const nameOf = (m: string): string =>
  `substring(coalesce(${m}.name, nullif(concat_ws(' ', ${m}.given_name, ${m}.family_name), '')) from '^[^@]*$')`;

const labelOf = (m: string): string =>
  `coalesce(${nameOf(m)} || ' (' || ${m}.username || ')', ${nameOf(m)}, ${m}.username, '${NAMELESS.english}')`;

/** A label for a page or a refusal, in the reader's language if it is ours. */
export const personCalled = (label: string): Text => (label === NAMELESS.english ? NAMELESS : label);

const ACTIVE = activeOn('$1');

/** Active members only. The next to lapse come first, and the lapsed last. */
export async function holdersOf(
  db: Database,
  today: string,
  role: string,
  search: string,
  page: number,
): Promise<Paged<Holder>> {
  const from = `from member_roles r join members m on m.id = r.member_id, unnest(array[$3::text]) typed
    where ${ACTIVE} and role = $2 and strpos(${folded(labelOf('m'))}, ${folded('typed')}) > 0`;
  const counted = await db.row<{ total: number }>(`select count(*) as total ${from}`, [today, role, search]);
  const items = await db.rows<Holder>(
    `select m.id, ${labelOf('m')} as label, until::text ${from}
     order by coalesce(r.until < $1, false), abs(r.until - $1), label, m.id limit $4 offset $5`,
    [today, role, search, PAGE_SIZE, (page - 1) * PAGE_SIZE],
  );
  return { items, total: counted!.total, page };
}

/** Active members with every word in their name or username. `exact` is for the whole username. */
export function peopleCalled(
  db: Database,
  today: string,
  text: string,
): Promise<(Person & { exact: boolean; named: boolean })[]> {
  return db.unprepared(
    `select m.id, ${labelOf('m')} as label, coalesce(lower(username) = lower($2), false) as exact,
       strpos(concat(' ', ${folded(nameOf('m'))}, ' '), concat(' ', ${folded('typed')}, ' ')) > 0 as named
     from members m, unnest(array[$2::text]) typed where ${ACTIVE} and not exists (
       select from unnest(string_to_array($2, ' ')) word
       where strpos(${folded(`concat_ws(' ', ${nameOf('m')}, username)`)}, ${folded('word')}) = 0)
     order by exact desc, named desc, label, m.id limit ${MOST_CHOICES + 1}`,
    [today, text],
  );
}

export async function personWithId(db: Database, id: string): Promise<Person> {
  return (await db.row<Person>(`select id, ${labelOf('m')} as label from members m where id = $1`, [id]))!;
}

/** What a member was granted, and what is listed. Trainers are named only for a listed role. */
export function rolesSeenBy(db: Database, today: string, memberId: string): Promise<RoleOfMine[]> {
  return db.rows<RoleOfMine>(
    `select r.name, r.description, mine.role is not null as granted, mine.until::text, mine.granted_at, mine.granted_via,
       (select ${labelOf('g')} from members g where g.id = mine.granted_by) as granter,
       array(select ${labelOf('m')} from member_roles t join members m on m.id = t.member_id
             where r.listed and t.role = r.managed_by and t.role <> 'admin' and coalesce(t.until >= $1, true)
               and ${ACTIVE} and m.id <> $2 and coalesce(${nameOf('m')}, m.username) is not null
             order by 1 limit ${MOST_TRAINERS_NAMED}) as trainers
     from roles r left join member_roles mine on mine.role = r.name and mine.member_id = $2
     where r.listed or mine.role is not null order by r.name`,
    [today, memberId],
  );
}

/** For the member's download. It names a granter as "My roles" does. */
export function grantsTo(db: Database, memberId: string): Promise<object[]> {
  return db.rows(
    `select role, until, granted_at, granted_via,
       (select ${labelOf('g')} from members g where g.id = r.granted_by) as granted_by
     from member_roles r where member_id = $1 order by role`,
    [memberId],
  );
}
