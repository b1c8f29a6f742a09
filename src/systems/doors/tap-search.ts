import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Clock } from '../../base/clock.ts';
import { groupBy } from '../../base/group-by.ts';
import { PAGE_SIZE, type Paged } from '../../base/paging.ts';
import type { Config } from '../../config/index.ts';
import type { Keyfobs } from '../sign-in/keyfobs.ts';
import { LOGGED_TAP, type LoggedTap } from './door-reports.ts';
import { GIVABLE_FOR } from './door-taps.ts';

const MOST_UNKNOWN_FOBS = 5;

type Filter = { clientId: string; memberId?: string } | { clientId?: string; memberId: string };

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

  async page({ clientId, memberId }: Filter, page: number): Promise<Paged<LoggedTap>> {
    const { db, clock, config } = this.#use;
    const values = [clock.in(-config.tapRetention), clientId, memberId];
    const [counted] = await db.unprepared<{ total: number }>(
      `select count(*) as total from door_taps where ${MATCHES}`,
      values,
    );
    const items = await db.unprepared<LoggedTap>(
      `select ${LOGGED_TAP}
       from (select * from door_taps where ${MATCHES} order by at desc, id desc limit $4 offset $5) t
       order by at desc, id desc`,
      [...values, PAGE_SIZE, (page - 1) * PAGE_SIZE],
    );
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
}
