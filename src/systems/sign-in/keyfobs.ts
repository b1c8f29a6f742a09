import { randomUUID } from 'node:crypto';
import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Clock } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { isUuid } from '../../base/secrets.ts';
import type { Sessions } from '../access/sessions.ts';
import type { Member } from '../members/member-fields.ts';
import type { Notices } from '../members/notices.ts';

export interface Keyfob {
  id: string;
  memberId: string;
  created: Date;
  lastUsed: Date | null;
}

export const MAX_FOBS = 10;

const COLUMNS = 'id, member_id, created, last_used';

export const fobTaken = (): Refusal =>
  new Refusal('That fob belongs to someone else. Ask an admin to free it.', { status: 409, field: 'uid' });

interface Needs {
  db: Database;
  clock: Clock;
  vault: Vault;
  notices: Notices;
  sessions: Sessions;
}

/** Who holds which fob. UIDs are short enough to guess, so only keyed hashes are kept. */
export class Keyfobs {
  readonly #use: Needs;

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

  add(member: Member, uidHash: Buffer): Promise<void> {
    const { db, clock, notices } = this.#use;
    return db.transaction(async () => {
      const added = await db.run('insert into keyfobs values ($1, $2, $3, $4) on conflict do nothing', [
        randomUUID(),
        member.id,
        uidHash,
        clock.date(),
      ]);
      if (!added && (await this.find(uidHash))?.memberId !== member.id) throw fobTaken();
      if ((await this.listFor(member.id)).length > MAX_FOBS) {
        throw new Refusal(`A member can have ${MAX_FOBS} fobs. Remove one first.`, { field: 'uid' });
      }
      if (added) await notices.announce(member, 'keyfob.added', 'A fob was added');
    });
  }

  /** The hash of every fob, in hex, and the id of its owner. */
  async owners(): Promise<Map<string, string>> {
    const rows = await this.#use.db.rows<{ hash: string; memberId: string }>(
      `select encode(uid_hash, 'hex') as hash, member_id from keyfobs`,
    );
    return new Map(rows.map(({ hash, memberId }) => [hash, memberId]));
  }

  /** For an import, which has checked them and audits them. */
  async addMany(fobs: { hash: string; member: string }[]): Promise<void> {
    const added = await this.#use.db.run(
      `insert into keyfobs select gen_random_uuid(), member, decode(hash, 'hex'), $2
       from json_to_recordset($1) as (hash text, member uuid) on conflict do nothing`,
      [JSON.stringify(fobs), this.#use.clock.date()],
    );
    if (added < fobs.length) throw fobTaken();
  }

  /** Ends every session that it started. */
  remove(member: Member, id: string): Promise<void> {
    const { db, sessions, notices } = this.#use;
    return db.transaction(async () => {
      const sql = 'delete from keyfobs where id = $1 and member_id = $2';
      if (!isUuid(id) || !(await db.run(sql, [id, member.id]))) return;
      await sessions.endAllFor(member.id, { using: id });
      await notices.announce(member, 'keyfob.removed', 'A fob was removed');
    });
  }
}
