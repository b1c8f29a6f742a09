import type { Database } from '../../../adapters/database.ts';
import { type Clock, DAY } from '../../base/clock.ts';
import { groupBy } from '../../base/group-by.ts';
import { localDay } from '../../base/time-text.ts';
import type { Config } from '../../config/index.ts';
import type { CatalogCache } from '../apps/catalog.ts';
import type { Client } from '../apps/client.ts';
import { rolesLetIn } from '../apps/permissions.ts';
import { activeOn, type Member, MEMBER_JSON } from '../members/member-fields.ts';
import type { Members } from '../members/members.ts';
import type { Keyfobs } from '../sign-in/keyfobs.ts';
import { haveSeveralOwners, readingOf } from './readings.ts';

export interface DayOfUse {
  day: string;
  allowed: number;
  refused: number;
}

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  catalog: CatalogCache;
  keyfobs: Keyfobs;
  members: Members;
}

/** What pages show about controllers. */
export class DoorReports {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** The last `count` days, quiet ones included, ending today. */
  useByDay(clientId: string, count: number): Promise<DayOfUse[]> {
    const { db, clock, config } = this.#use;
    // Midnights are found here, because Postgres may be in another time zone.
    const midnight = (daysAgo: number): Date => {
      const date = clock.date();
      return new Date(date.getFullYear(), date.getMonth(), date.getDate() - daysAgo);
    };
    const days = Array.from({ length: Math.min(count, Math.ceil(config.tapRetention / DAY)) }, (_, ago) => ({
      day: localDay(midnight(ago)),
      starts: midnight(ago),
      ends: midnight(ago - 1),
    }));
    return db.rows<DayOfUse>(
      `select day, count(*) filter (where allowed) as allowed, count(*) filter (where not allowed) as refused
       from json_to_recordset($2) as (day text, starts timestamptz, ends timestamptz)
         left join door_taps on client_id = $1 and at >= starts and at < ends
       group by day order by day`,
      [clientId, JSON.stringify(days)],
    );
  }

  /** Null if it has never called. */
  async lastCall(clientId: string): Promise<Date | null> {
    const sql = 'select last_called from controller_calls where client_id = $1';
    return (await this.#use.db.row<{ lastCalled: Date }>(sql, [clientId]))?.lastCalled ?? null;
  }

  /** The roles that open a controller, and their active holders by address. Closing it changes neither. */
  async whoMay(client: Client, limit: number): Promise<{ roles: string[]; count: number; first: Member[] }> {
    const { db, clock, catalog } = this.#use;
    const roles = rolesLetIn(client, (await catalog.current()).claimSets);
    const rows = await db.unprepared<{ member: Member; count: number }>(
      `select (select ${MEMBER_JSON} from members m where m.id = holders.id) as member, count from (
         select id, email, count(*) over () from members
         where ${activeOn('$2')} and ('member' = any($1) or id in (
           select member_id from member_roles where role = any($1) and coalesce(until >= $2, true)))
         order by email limit greatest($3, 1)) holders order by email`,
      [roles, clock.today(), limit],
    );
    return { roles, count: rows[0]?.count ?? 0, first: rows.slice(0, limit).map(({ member }) => member) };
  }

  /** Each set of members whose fobs this controller cannot tell apart. */
  async lookAlikes(client: Client): Promise<Member[][]> {
    const { keyfobs, members } = this.#use;
    const byReading = groupBy(await keyfobs.allReadable([]), ({ uid }) => readingOf(uid, client));
    const sets: Member[][] = [];
    for (const fobs of [...byReading.values()].filter(haveSeveralOwners)) {
      const ids = [...new Set(fobs.map(({ memberId }) => memberId))];
      sets.push((await Promise.all(ids.map((id) => members.find(id)))).filter((one) => one !== undefined));
    }
    return sets;
  }
}
