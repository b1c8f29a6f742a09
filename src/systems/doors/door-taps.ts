import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import { type Clock, MINUTE } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import type { Reason } from './verdict.ts';

/** How long after its tap an unknown fob can be given to a member. */
export const GIVABLE_FOR = 15 * MINUTE;

export interface NewTap {
  allowed: boolean;
  reason: Reason;
  memberId?: string;
  /** Of an unknown fob. */
  uid?: string;
  /** For a tap made offline. One identity is logged once. */
  event?: { identity: string; at?: Date };
}

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
}

/** The log of taps. It shows where someone was, so it is apart from the audit log and kept for less time. */
export class DoorTaps {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Notes that a controller called, with any taps that it brought. Returns how many of them were new. */
  record(clientId: string, taps: NewTap[] = []): Promise<number> {
    const { db, clock, vault } = this.#use;
    const rows = taps.map(({ uid, event, ...tap }) => ({
      ...tap,
      at: event?.at,
      sealed: uid && vault.seal('tapped fob', uid).toString('hex'),
      hash: event && vault.keyedHash('door event', `${clientId} ${event.identity}`).toString('hex'),
    }));
    // The call's row is locked first, so that two uploads take turns instead of deadlocking.
    return db.run(
      `with called as (
         insert into controller_calls select id, $2 from clients where id = $1 for key share
         on conflict (client_id) do update set last_called = $2 returning client_id)
       insert into door_taps
         (client_id, at, member_id, allowed, reason, offline, sealed_uid, time_unknown, event_hash)
       select client_id, coalesce(at, $2), "memberId", allowed, reason, hash is not null, decode(sealed, 'hex'),
         hash is not null and at is null, decode(hash, 'hex')
       from called, json_to_recordset($3)
         as (at timestamptz, "memberId" uuid, allowed boolean, reason text, sealed text, hash text)
       on conflict (event_hash) do nothing`,
      [clientId, clock.date(), JSON.stringify(rows)],
    );
  }

  /** Hands over the UID of an unknown fob that was just tapped, once. Call it in a transaction. */
  async takeUid(id: string | number): Promise<{ clientId: string; uid?: string } | undefined> {
    const { db, clock, vault } = this.#use;
    if (!/^\d{1,15}$/.test(String(id))) return undefined;
    const tap = await db.row<{ clientId: string; sealedUid: Buffer | null }>(
      'select client_id, sealed_uid from door_taps where id = $1 and at > $2 for update',
      [id, clock.in(-GIVABLE_FOR)],
    );
    if (!tap?.sealedUid) return tap;
    await db.run('update door_taps set sealed_uid = null where id = $1', [id]);
    return { clientId: tap.clientId, uid: vault.open<string>('tapped fob', tap.sealedUid) };
  }

  /** A stranger's card number is not ours to keep. */
  dropStaleUids(limit: number): Promise<number> {
    return this.#use.db.run(
      `update door_taps set sealed_uid = null where id in (
         select id from door_taps where sealed_uid is not null and at <= $1 limit $2 for update skip locked)`,
      [this.#use.clock.in(-GIVABLE_FOR), limit],
    );
  }

  of(memberId: string): Promise<object[]> {
    const { db, clock, config } = this.#use;
    return db.rows(
      `select at, client_id as controller, allowed, reason, offline, time_unknown from door_taps
       where member_id = $1 and at >= $2 order by at, id`,
      [memberId, clock.in(-config.tapRetention)],
    );
  }

  /** The taps still count as use, by nobody. */
  async forget(memberId: string): Promise<void> {
    await this.#use.db.run('update door_taps set member_id = null where member_id = $1', [memberId]);
  }
}
