import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Clock } from '../../base/clock.ts';
import { groupBy } from '../../base/group-by.ts';
import { PAGE_SIZE, type Paged } from '../../base/paging.ts';
import type { Config } from '../../config/index.ts';
import { type Member, MEMBER_JSON } from '../members/member-fields.ts';
import type { Keyfobs } from '../sign-in/keyfobs.ts';
import { GIVABLE_FOR } from './door-taps.ts';
import type { Reason } from './verdict.ts';

const MOST_UNKNOWN_FOBS = 5;

type Filter = { clientId: string; memberId?: string } | { clientId?: string; memberId: string };

export interface LoggedTap {
  id: number;
  clientId: string;
  at: Date;
  /** Null for an unknown fob, for look-alikes, and once the member is erased. */
  member: Member | null;
  allowed: boolean;
  reason: Reason;
  offline: boolean;
  /** The controller's time made no sense, so `at` is when it uploaded the tap. */
  timeUnknown: boolean;
}

export interface UnknownFob {
  tapId: number;
  at: Date;
}

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  keyfobs: Keyfobs;
}

const MATCHES = 'at >= $1 and ($2::text is null or client_id = $2) and ($3::uuid is null or member_id = $3)';

/** Finds taps, the newest first. */
export class TapSearch {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  latest(filter: Filter, limit: number, offset = 0): Promise<LoggedTap[]> {
    return this.#use.db.unprepared<LoggedTap>(
      `select id, client_id, at, allowed, reason, offline, time_unknown,
         (select ${MEMBER_JSON} from members m where m.id = t.member_id) as member
       from (select * from door_taps where ${MATCHES} order by at desc, id desc limit $4 offset $5) t
       order by at desc, id desc`,
      [...this.#valuesFor(filter), limit, offset],
    );
  }

  async page(filter: Filter, page: number): Promise<Paged<LoggedTap>> {
    const [counted] = await this.#use.db.unprepared<{ total: number }>(
      `select count(*) as total from door_taps where ${MATCHES}`,
      this.#valuesFor(filter),
    );
    const items = await this.latest(filter, PAGE_SIZE, (page - 1) * PAGE_SIZE);
    return { items, total: counted!.total, page };
  }

  /** The last few that can still be given out. People tap again when refused, so each is listed once. */
  async unknownFobs(clientId: string): Promise<UnknownFob[]> {
    const { db, clock, vault, keyfobs } = this.#use;
    const taps = await db.rows<UnknownFob & { sealedUid: Buffer }>(
      `select id as tap_id, at, sealed_uid from door_taps
       where client_id = $1 and sealed_uid is not null and at > $2 order by at desc, id desc limit ${PAGE_SIZE}`,
      [clientId, clock.in(-GIVABLE_FOR)],
    );
    const byUid = [...groupBy(taps, ({ sealedUid }) => vault.open<string>('tapped fob', sealedUid))];
    const owned = await keyfobs.matching(byUid.map(([uid]) => ({ uids: [uid] })));
    return byUid
      .filter((_, index) => !owned[index]!.length)
      .slice(0, MOST_UNKNOWN_FOBS)
      .map(([, [newest]]) => ({ tapId: newest!.tapId, at: newest!.at }));
  }

  #valuesFor({ clientId, memberId }: Filter): unknown[] {
    const { clock, config } = this.#use;
    return [clock.in(-config.tapRetention), clientId, memberId];
  }
}
