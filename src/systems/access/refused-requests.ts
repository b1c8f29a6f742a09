// Each client's last few refused requests, so that an admin can see why an app fails.
import type { Logger } from 'pino';
import type { Database } from '../../../adapters/database.ts';
import { type Clock, DAY, HOUR } from '../../base/clock.ts';
import { satisfies } from '../../base/levels.ts';
import type { Admission, AppRequest } from './admission.ts';
import type { RefusalKind } from './refusal-advice.ts';
import { safeToKeep } from './sent-text.ts';
import type { Session } from './sessions.ts';

export const REFUSALS_KEPT_FOR = 7 * DAY;

/** For each client and kind, so that a noisy kind cannot push out another. */
const KEPT = 3;

export interface RefusedRequest {
  kind: RefusalKind;
  /** The part of the request that was wrong. Anyone could have written it. */
  sent: string;
  times: number;
  lastAt: Date;
}

/** One client's refusals of one kind, on this node. */
interface Tally {
  clientId: string;
  kind: RefusalKind;
  started: number;
  savedAtOnce: Set<string>;
  /** Oldest first. */
  unsaved: Map<string, { times: number; lastAt: Date }>;
}

interface Needs {
  db: Database;
  clock: Clock;
  log: Logger;
}

export class RefusedRequests {
  readonly #use: Needs;
  readonly #tallies = new Map<string, Tally>();
  #saving = Promise.resolve();

  constructor(use: Needs) {
    this.#use = use;
  }

  /**
   * Never waits and never fails. The first few new things in an hour are saved at once.
   * Repeats and floods are counted in memory, until the next `saveAll`.
   */
  note(clientId: string, kind: RefusalKind, text = ''): void {
    const [key, sent, now] = [`${kind} ${clientId}`, safeToKeep(text), this.#use.clock.now()];
    const tally: Tally = this.#tallies.get(key) ?? {
      clientId,
      kind,
      started: now,
      savedAtOnce: new Set(),
      unsaved: new Map(),
    };
    this.#tallies.set(key, tally);

    const { unsaved, savedAtOnce } = tally;
    const times = (unsaved.get(sent)?.times ?? 0) + 1;
    unsaved.delete(sent);
    unsaved.set(sent, { times, lastAt: new Date(now) });
    if (unsaved.size > KEPT) unsaved.delete(unsaved.keys().next().value!);

    if (savedAtOnce.has(sent) || savedAtOnce.size === KEPT) return;
    savedAtOnce.add(sent);
    void this.#save([tally]);
  }

  /** Notes what `admit` held back from a member who is signed in. */
  noteAdmission(session: Session | undefined, { client, scopes }: AppRequest, admission: Admission): void {
    if (admission.outcome === 'no-access') return this.note(client.id, 'no-role');
    if (admission.outcome === 'sign-in') {
      const { level } = admission.need;
      if (session && !satisfies(session.level, level))
        this.note(client.id, 'level', `${session.level}, where ${level} was needed`);
    } else if (client.protocol === 'oidc') {
      const leftOut = scopes.filter((scope) => !admission.scopes.includes(scope));
      if (leftOut.length) this.note(client.id, 'scope', leftOut.sort().join(' '));
    }
  }

  async saveAll(): Promise<void> {
    const tallies = [...this.#tallies.values()];
    for (const [key, { started }] of this.#tallies)
      if (Math.abs(this.#use.clock.now() - started) > HOUR) this.#tallies.delete(key);
    await this.#save(tallies);
  }

  /** Newest first. */
  async of(clientId: string): Promise<RefusedRequest[]> {
    const { db, clock } = this.#use;
    await this.#save([...this.#tallies.values()].filter((tally) => tally.clientId === clientId));
    return db.rows<RefusedRequest>(
      `select kind, sent, times::float8 as times, last_at as "lastAt" from refused_requests
       where client_id = $1 and last_at > $2 order by last_at desc, kind, sent`,
      [clientId, clock.in(-REFUSALS_KEPT_FOR)],
    );
  }

  /** In turn, so that this never takes more than one connection. */
  #save(tallies: Tally[]): Promise<void> {
    return (this.#saving = this.#saving.then(async () => {
      try {
        for (const tally of tallies) if (tally.unsaved.size) await this.#write(tally);
      } catch (error) {
        this.#use.log.warn({ reason: (error as Error).message }, 'could not keep a refused request');
      }
    }));
  }

  async #write({ clientId, kind, unsaved }: Tally): Promise<void> {
    const { db } = this.#use;
    const rows = [...unsaved].map(([sent, counted]) => ({ sent, ...counted }));
    unsaved.clear();
    await db.transaction(async () => {
      await db.lock('refused requests');
      await db.run(
        `insert into refused_requests as kept (client_id, kind, sent, times, last_at)
         select c.id, $2, r.sent, r.times, r."lastAt"
         from clients c, json_to_recordset($3) r (sent text, times bigint, "lastAt" timestamptz) where c.id = $1
         on conflict (client_id, kind, sent) do update
           set times = kept.times + excluded.times, last_at = greatest(kept.last_at, excluded.last_at)`,
        [clientId, kind, JSON.stringify(rows)],
      );
      await db.run(
        `delete from refused_requests where client_id = $1 and kind = $2 and sent not in (
           select sent from refused_requests where client_id = $1 and kind = $2 order by last_at desc limit ${KEPT})`,
        [clientId, kind],
      );
    });
  }
}
