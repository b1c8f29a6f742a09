import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Clock } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { isUuid } from '../../base/secrets.ts';
import { msg } from '../../base/wording.ts';
import type { Sessions } from '../access/sessions.ts';
import { type Member, MEMBER_JSON, type Standing } from '../members/member-fields.ts';
import type { Notices } from '../members/notices.ts';

export interface Keyfob {
  id: string;
  memberId: string;
  created: Date;
  lastUsed: Date | null;
}

export interface HeldFob {
  id: string;
  memberId: string;
  uid: string;
}

/** Whole UIDs to look for, and what one may start or end with: three bytes or more. */
export interface FobQuery {
  uids: string[];
  head?: string;
  tail?: string;
}

export interface FoundFob extends HeldFob {
  member: Member;
  created: Date;
  /** It is one of the whole UIDs. Otherwise only three bytes are known to match. */
  exact: boolean;
  /** Only its hash is stored. */
  waiting: boolean;
}

export const MAX_FOBS = 10;

const COLUMNS = 'id, member_id, created, last_used';

const STORED = 'hash text, sealed text, head text, tail text';

export const fobTaken = (): Refusal =>
  new Refusal(msg('That fob belongs to someone else. Ask an admin to free it.'), {
    status: 409,
    field: 'uid',
  });

interface Needs {
  db: Database;
  clock: Clock;
  vault: Vault;
  notices: Notices;
  sessions: Sessions;
}

/** Who holds which fob. UIDs are short enough to guess, so they are kept only encrypted and as keyed hashes. */
export class Keyfobs {
  readonly #use: Needs;
  /** UIDs by their sealed form, as of the last list. Decrypting would be most of a list's time. */
  #opened = new Map<string, string>();

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Leading zeros are left out, because some readers drop them. */
  hash(uid: string): Buffer {
    return this.#use.vault.keyedHash('keyfob', uid.replace(/^0+/, ''));
  }

  listFor(memberId: string): Promise<Keyfob[]> {
    return this.#use.db.rows<Keyfob>(`select ${COLUMNS} from keyfobs where member_id = $1 order by created`, [
      memberId,
    ]);
  }

  find(uidHash: Buffer): Promise<Keyfob | undefined> {
    return this.#use.db.row<Keyfob>(`select ${COLUMNS} from keyfobs where uid_hash = $1`, [uidHash]);
  }

  /** Undefined if it has been removed meanwhile. */
  noteUse(uidHash: Buffer): Promise<Keyfob | undefined> {
    const sql = `update keyfobs set last_used = $2 where uid_hash = $1 returning ${COLUMNS}`;
    return this.#use.db.row<Keyfob>(sql, [uidHash, this.#use.clock.date()]);
  }

  add(member: Member, uid: string): Promise<void> {
    const { db, notices } = this.#use;
    return db.transaction(async () => {
      const added = await this.#insert([{ uid, member: member.id }]);
      if (!added && (await this.find(this.hash(uid)))?.memberId !== member.id) throw fobTaken();
      if (!added) await this.learn([uid], { whole: true });
      if ((await this.listFor(member.id)).length > MAX_FOBS) {
        throw new Refusal(msg('A member can have {limit} fobs. Remove one first.', { limit: MAX_FOBS }), {
          field: 'uid',
        });
      }
      if (added) await notices.announce(member, 'keyfob.added', msg('A fob was added'));
    });
  }

  /** For an import, which has checked them and audits them. */
  async addMany(fobs: { uid: string; member: string }[]): Promise<void> {
    if ((await this.#insert(fobs)) < fobs.length) throw fobTaken();
  }

  /**
   * Stores the UIDs of those fobs that have only a hash, as older releases left them. One given as `whole` also
   * replaces a shorter one, whose leading zeros a reader dropped. A mere tap may not: some readers add zeros.
   */
  async learn(uids: string[], { whole = false } = {}): Promise<void> {
    if (!uids.length) return;
    // A door must not wait for an import that holds the row.
    await this.#use.db.unprepared(
      `update keyfobs set sealed_uid = decode(sealed, 'hex'), head_hash = decode(head, 'hex'), tail_hash = decode(tail, 'hex')
       from json_to_recordset($1) as (${STORED}),
         lateral (select id as found from keyfobs where uid_hash = decode(hash, 'hex')
                  and (sealed_uid is null or $2 and length(sealed_uid) < length(decode(sealed, 'hex')))
                  for no key update skip locked) waiting
       where id = found`,
      [JSON.stringify([...new Set(uids)].map((uid) => this.#stored(uid))), whole],
    );
  }

  /** How many fobs are in no controller's list until their next tap or import. */
  async countWaiting(): Promise<number> {
    const sql = 'select count(*) from keyfobs where sealed_uid is null';
    return (await this.#use.db.row<{ count: number }>(sql))!.count;
  }

  /** The oldest first. Null for a fob that has only a hash. */
  async uidsOf(memberId: string): Promise<(string | null)[]> {
    const { db, vault } = this.#use;
    const sql = 'select sealed_uid from keyfobs where member_id = $1 order by created';
    const rows = await db.rows<{ sealedUid: Buffer | null }>(sql, [memberId]);
    return rows.map(({ sealedUid }) => sealedUid && vault.open<string>('keyfob', sealedUid));
  }

  /** The fobs that each query finds, with their owners. */
  async matching(queries: FobQuery[]): Promise<FoundFob[][]> {
    const { db, vault } = this.#use;
    const probes = queries.flatMap(({ uids, head, tail }, query) => [
      ...uids.map((uid) => ({ query, uid, hash: this.hash(uid) })),
      ...(head ? [{ query, uid: undefined, hash: this.#headHash(head) }] : []),
      ...(tail ? [{ query, uid: undefined, hash: this.#tailHash(tail) }] : []),
    ]);
    const rows = await db.rows<
      Pick<FoundFob, 'id' | 'member' | 'created'> & { probe: number; sealedUid: Buffer | null }
    >(
      `select probe::int - 1 as probe, k.*
       from unnest($1::bytea[]) with ordinality p (hash, probe), lateral (
         select id, created, sealed_uid, (select ${MEMBER_JSON} from members m where m.id = keyfobs.member_id) as member
         from keyfobs where uid_hash = hash or head_hash = hash or tail_hash = hash order by created) k
       order by probe`,
      [probes.map(({ hash }) => hash)],
    );
    const found = queries.map((): FoundFob[] => []);
    for (const { probe, id, created, sealedUid, member } of rows) {
      const { query, uid: asked } = probes[probe]!;
      if (found[query]!.some((fob) => fob.id === id)) continue;
      const uid = sealedUid ? vault.open<string>('keyfob', sealedUid) : asked!;
      found[query]!.push({
        id,
        memberId: member.id,
        uid,
        member,
        created,
        exact: !!asked,
        waiting: !sealedUid,
      });
    }
    return found;
  }

  /** Every fob whose UID is stored. Owners who stand alike, as far as these roles go, share one `standing`. */
  async allReadable(roles: string[]): Promise<(HeldFob & { standing: Standing })[]> {
    const { db, vault } = this.#use;
    const groups = await db.unprepared<Standing & { fobs: string }>(
      `select disabled, leave_date, coalesce(roles, '[]')::json as roles,
         string_agg(k.id || ' ' || m.id || ' ' || encode(sealed_uid, 'hex'), ',') as fobs
       from keyfobs k join members m on m.id = k.member_id left join (
         select member_id, json_agg(json_build_object('name', role, 'until', until))::text as roles
         from member_roles where role = any($1) group by member_id) r on r.member_id = m.id
       where sealed_uid is not null group by disabled, leave_date, r.roles`,
      [roles],
    );
    const opened = new Map<string, string>();
    const held = groups.flatMap(({ fobs, ...standing }) =>
      fobs.split(',').map((fob) => {
        const [id, memberId, sealed] = fob.split(' ') as [string, string, string];
        const uid = this.#opened.get(sealed) ?? vault.open<string>('keyfob', Buffer.from(sealed, 'hex'));
        opened.set(sealed, uid);
        return { id, memberId, uid, standing };
      }),
    );
    this.#opened = opened;
    return held;
  }

  /** Ends every session that it started. */
  remove(member: Member, id: string): Promise<void> {
    const { db, sessions, notices } = this.#use;
    return db.transaction(async () => {
      const sql = 'delete from keyfobs where id = $1 and member_id = $2';
      if (!isUuid(id) || !(await db.run(sql, [id, member.id]))) return;
      await sessions.endAllFor(member.id, { using: id });
      await notices.announce(member, 'keyfob.removed', msg('A fob was removed'));
    });
  }

  #headHash(uid: string): Buffer {
    return this.#use.vault.keyedHash('keyfob head', uid.slice(0, 6));
  }

  #tailHash(uid: string): Buffer {
    return this.#use.vault.keyedHash('keyfob tail', uid.slice(-6));
  }

  #stored(uid: string): Record<string, string> {
    return {
      hash: this.hash(uid).toString('hex'),
      sealed: this.#use.vault.seal('keyfob', uid).toString('hex'),
      head: this.#headHash(uid).toString('hex'),
      tail: this.#tailHash(uid).toString('hex'),
    };
  }

  #insert(fobs: { uid: string; member: string }[]): Promise<number> {
    return this.#use.db.run(
      `insert into keyfobs (id, member_id, created, uid_hash, sealed_uid, head_hash, tail_hash)
       select gen_random_uuid(), member, $2, decode(hash, 'hex'), decode(sealed, 'hex'), decode(head, 'hex'), decode(tail, 'hex')
       from json_to_recordset($1) as (member uuid, ${STORED}) on conflict do nothing`,
      [
        JSON.stringify(fobs.map(({ uid, member }) => ({ member, ...this.#stored(uid) }))),
        this.#use.clock.date(),
      ],
    );
  }
}
