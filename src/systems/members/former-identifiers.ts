import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import { Refusal } from '../../base/refusal.ts';
import { msg } from '../../base/wording.ts';
import type { Audit } from '../records/audit.ts';
import {
  changedIdentifiers,
  type Editor,
  type FormerHolder,
  type History,
  historyKey,
  type Identifier,
  IDENTIFIERS,
  retiredFallback,
  reusedIdentifiers,
  reuseWarning,
} from './identifiers.ts';
import {
  type Member,
  type MemberFields,
  type MemberInput,
  parseMember,
  type Saved,
} from './member-fields.ts';
import type { MemberLock } from './member-lock.ts';

type Entry = FormerHolder & { field: Identifier; value: string };

const ENTRIES = 'json_to_recordset($1) as entry (hash text, "memberId" uuid, "leftBy" text)';
const BATCH = 1000;

interface Needs {
  db: Database;
  vault: Vault;
  audit: Audit;
  memberLock: MemberLock;
}

/** Remembers addresses, usernames and external ids that were given up, as keyed hashes. */
export class FormerIdentifiers {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async historyOf(members: Partial<MemberFields>[]): Promise<History> {
    await this.#catchUp();
    const history: History = new Map();
    if (!(await this.#use.db.row('select from former_identifiers limit 1'))) return history;
    const keys = members.flatMap((member) =>
      IDENTIFIERS.flatMap((field) => (member[field] ? historyKey(field, member[field]) : [])),
    );
    const keyOf = new Map(keys.map((key) => [this.#hash(key), key]));
    const rows = await this.#use.db.unprepared<FormerHolder & { hex: string }>(
      `select hex, member_id, left_by from unnest($1::text[]) hex join former_identifiers on hash = decode(hex, 'hex')`,
      [[...keyOf.keys()]],
    );
    for (const { hex, ...holder } of rows)
      history.set(keyOf.get(hex)!, [...(history.get(keyOf.get(hex)!) ?? []), holder]);
    return history;
  }

  /** A warning for each identifier that saving `input` would take over from someone else. */
  async warnings(input: MemberInput, before?: Member): Promise<string[]> {
    const after = parseMember(input, before);
    const reused = reusedIdentifiers(await this.historyOf([after]), before, after);
    return reused.map((field) => reuseWarning(field, after));
  }

  /** Follows changes to members, under the lock. Taking over an identifier is audited. */
  async follow(all: Saved[], editor: Editor): Promise<void> {
    const { db, audit } = this.#use;
    const saved = all.filter(({ before, after }) => changedIdentifiers(before, after).length);
    if (!saved.length) return;
    const history = await this.historyOf(saved.map(({ after }) => after));
    const [taken, left] = [[] as Entry[], [] as Entry[]];
    for (const { before, after } of saved) {
      for (const field of changedIdentifiers(before, after)) {
        const entry = { field, memberId: after.id, leftBy: field === 'email' ? editor : null };
        if (before?.[field]) left.push({ ...entry, value: before[field] });
        if (after[field] && history.has(historyKey(field, after[field])))
          taken.push({ ...entry, value: after[field] });
      }
    }
    const reused = saved.flatMap(({ before, after }) =>
      reusedIdentifiers(history, before, after).map((field) => ({ memberId: after.id, detail: { field } })),
    );
    // An address is different: the member has proved that it is theirs.
    if (editor === 'member' && reused.some(({ detail }) => detail.field === 'username')) {
      throw new Refusal(msg('Another member used to have that username. Choose a different one.'), {
        status: 409,
        field: 'username',
      });
    }
    if (reused.length) await audit.recordMany(reused.map((one) => ({ event: 'identifier.reused', ...one })));

    // Others who left an address stay on record, so that a source cannot move them back to it.
    await this.#run(
      `delete from former_identifiers f using ${ENTRIES}
       where f.hash = decode(entry.hash, 'hex') and (left_by is null or member_id = "memberId")`,
      taken,
    );
    await this.#remember(left);
    // Choosing an address rejects every earlier one.
    for (const { memberId } of left.filter(({ leftBy }) => leftBy === 'member')) {
      const sql = `update former_identifiers set left_by = 'member' where member_id = $1 and left_by is not null`;
      await db.run(sql, [memberId]);
    }
  }

  /** For a member about to be deleted. Their addresses are forgotten, and the rest no longer points to them. */
  async retire({ id, username, fallbackUsername, externalId }: Member): Promise<void> {
    await this.#catchUp();
    await this.#use.db.run('delete from former_identifiers where member_id = $1 and left_by is not null', [
      id,
    ]);
    // A forum knows a member with no external id by their id.
    const held = [
      ['username', username],
      ['username', fallbackUsername],
      ['username', retiredFallback(fallbackUsername)],
      ['externalId', externalId],
      ['externalId', id],
    ] as const;
    await this.#remember(
      held.flatMap(([field, value]) => (value ? { field, value, memberId: null, leftBy: null } : [])),
    );
  }

  /** Hashes what the migration found in the audit log. */
  async #catchUp(): Promise<void> {
    const { db, memberLock } = this.#use;
    while (await db.row('select from unhashed_identifiers limit 1')) {
      const sql = `delete from unhashed_identifiers
        where ctid = any(array(select ctid from unhashed_identifiers limit ${BATCH})) returning *`;
      await memberLock.hold(async () => this.#remember(await db.rows<Entry>(sql)));
    }
  }

  #remember(entries: Entry[]): Promise<void> {
    return this.#run(
      `insert into former_identifiers select decode(hash, 'hex'), "memberId", "leftBy" from ${ENTRIES}
       on conflict do nothing`,
      entries,
    );
  }

  async #run(sql: string, entries: Entry[]): Promise<void> {
    const hashed = entries.map(({ field, value, ...holder }) => ({
      ...holder,
      hash: this.#hash(historyKey(field, value)),
    }));
    if (hashed.length) await this.#use.db.unprepared(sql, [JSON.stringify(hashed)]);
  }

  #hash(key: string): string {
    return this.#use.vault.keyedHash('former identifier', key).toString('hex');
  }
}
