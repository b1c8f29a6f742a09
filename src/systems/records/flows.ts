import { randomUUID } from 'node:crypto';
import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import { type Clock, DAY, MINUTE } from '../../base/clock.ts';
import { isUuid, matchesHash, newToken, type Reference, sha256 } from '../../base/secrets.ts';

export const FLOW_LIFETIME = 15 * MINUTE;

// A flow that ends later than this was dated by a clock that was ahead.
const BEYOND_ANY_LIFETIME = 8 * DAY;

export interface Flow<Data> {
  id: string;
  kind: string;
  tokenHash: Buffer;
  memberId: string | null;
  /** Starts as `waiting`. */
  state: string;
  data: Data;
  tries: number;
  expired: boolean;
}

interface Needs {
  db: Database;
  clock: Clock;
  vault: Vault;
}

/** Anything that a browser starts now and finishes in a later request, once. */
export class Flows {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async start(
    kind: string,
    data: object,
    { memberId, lifetime = FLOW_LIFETIME }: { memberId?: string; lifetime?: number } = {},
  ): Promise<Reference> {
    const { db, clock, vault } = this.#use;
    const reference = { id: randomUUID(), token: newToken() };
    await db.run(
      `insert into flows (id, kind, token_hash, member_id, state, sealed_data, expires)
       values ($1, $2, $3, $4, 'waiting', $5, $6)`,
      [reference.id, kind, sha256(reference.token), memberId, vault.seal(kind, data), clock.in(lifetime)],
    );
    return reference;
  }

  /** For callers that prove their right to the flow in another way than its token. */
  async findById<Data>(kind: string, id: string): Promise<Flow<Data> | undefined> {
    const { db, clock, vault } = this.#use;
    if (!isUuid(id)) return undefined;
    const row = await db.row<Omit<Flow<Data>, 'data'> & { sealedData: Buffer }>(
      `select id, kind, token_hash, member_id, state, sealed_data, tries, expires <= $3 or expires > $4 as expired
       from flows where id = $1 and kind = $2`,
      [id, kind, clock.date(), clock.in(BEYOND_ANY_LIFETIME)],
    );
    return row && { ...row, data: vault.open<Data>(kind, row.sealedData) };
  }

  async find<Data>(kind: string, reference: Reference | undefined): Promise<Flow<Data> | undefined> {
    const flow = reference && (await this.findById<Data>(kind, reference.id));
    return flow && matchesHash(reference.token, flow.tokenHash) ? flow : undefined;
  }

  /** A flow of this member's that can still be finished. */
  async findWaiting<Data>(
    kind: string,
    reference: Reference | undefined,
    memberId: string,
  ): Promise<Flow<Data> | undefined> {
    const flow = await this.find<Data>(kind, reference);
    return flow?.state === 'waiting' && !flow.expired && flow.memberId === memberId ? flow : undefined;
  }

  /** Moves an unexpired flow from one state to another. True for exactly one caller, however many race. */
  async advance<Data>(flow: Flow<Data>, from: string, to: string, data: Data = flow.data): Promise<boolean> {
    const { db, clock, vault } = this.#use;
    const sql = 'update flows set state = $3, sealed_data = $4 where id = $1 and state = $2 and expires > $5';
    return (await db.run(sql, [flow.id, from, to, vault.seal(flow.kind, data), clock.date()])) === 1;
  }

  /** Takes one of a limited number of guesses. Returns how many remain, or undefined if none was left. */
  async spendTry(flow: Flow<unknown>, limit: number): Promise<number | undefined> {
    const row = await this.#use.db.row<{ tries: number }>(
      'update flows set tries = tries + 1 where id = $1 and tries < $2 returning tries',
      [flow.id, limit],
    );
    return row && limit - row.tries;
  }

  async stillWaiting(ids: string[]): Promise<Set<string>> {
    const rows = await this.#use.db.rows<{ id: string }>(
      `select id from flows where id = any($1) and state = 'waiting' and expires > $2`,
      [ids, this.#use.clock.date()],
    );
    return new Set(rows.map(({ id }) => id));
  }

  async cancelAllFor(memberIds: string[]): Promise<void> {
    const sql = `update flows set state = 'cancelled' where member_id = any($1) and state <> 'used'`;
    if (memberIds.length) await this.#use.db.run(sql, [memberIds]);
  }
}
