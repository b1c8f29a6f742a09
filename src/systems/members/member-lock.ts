import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '../../../adapters/database.ts';
import { type Clock, MINUTE } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { msg } from '../../base/wording.ts';

const LOCK = 'members';
const PATIENCE = 2 * MINUTE;
const LONGEST_PAUSE_MS = 200;

interface Needs {
  db: Database;
  clock: Clock;
}

/**
 * Members and their roles change one at a time, across all nodes. An import can take a minute, so
 * those who wait for it hold no connection: they queue here, and the first of them polls.
 */
export class MemberLock {
  readonly #use: Needs;
  readonly #checkRights = new AsyncLocalStorage<() => Promise<unknown>>();
  #queue: Promise<unknown> = Promise.resolve();
  /** How many are queueing on this node. */
  waiting = 0;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Rights can end during a wait. Whenever `work` has had to wait, `check` runs first, and may refuse. */
  rechecking<Result>(check: () => Promise<unknown>, work: () => Result): Result {
    return this.#checkRights.run(check, work);
  }

  async checkRights(): Promise<void> {
    await this.#checkRights.getStore()?.();
  }

  /** Runs `work` in a transaction, under the lock. Call it before opening a transaction, not inside one. */
  async hold<Result>(work: () => Promise<Result>): Promise<Result> {
    const { db } = this.#use;
    if (!db.inTransaction) return ((await this.#attempt(work)) ?? (await this.#wait(work))).result;
    await db.lock(LOCK);
    return work();
  }

  #attempt<Result>(work: () => Promise<Result>): Promise<{ result: Result } | undefined> {
    const { db } = this.#use;
    return db.transaction(async () => ((await db.tryLock(LOCK)) ? { result: await work() } : undefined));
  }

  async #wait<Result>(work: () => Promise<Result>): Promise<{ result: Result }> {
    const { clock } = this.#use;
    const [deadline, ahead] = [clock.now() + PATIENCE, this.#queue];
    let leaveQueue = (): void => {};
    this.#queue = new Promise<void>((resolve) => (leaveQueue = resolve)).then(() => this.waiting--);
    this.waiting++;
    try {
      await ahead;
      for (let pause = 2; clock.now() < deadline; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
        const done = await this.#attempt(async () => {
          leaveQueue();
          await this.checkRights();
          return work();
        });
        if (done) return done;
        await sleep(pause);
      }
    } finally {
      leaveQueue();
    }
    throw new Refusal(msg('Nothing was saved, because an import is still running. Try again in a minute.'), {
      status: 503,
      code: 'temporarily_unavailable',
    });
  }
}
