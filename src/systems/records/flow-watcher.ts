import type { Clock } from '../../base/clock.ts';
import type { Flows } from './flows.ts';

const CHECK_EVERY = 250;
const MAX_WATCHERS = 10_000;

interface Watcher {
  id: string;
  deadline: number;
  settle: (changed: boolean) => void;
}

interface Needs {
  clock: Clock;
  flows: Flows;
}

/** Tells waiting pages when their flow moves on. All of a node's pages share one query. */
export class FlowWatcher {
  readonly #use: Needs;
  readonly #watchers = new Set<Watcher>();
  #checking = false;
  #closed = false;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Resolves to true when the flow is no longer waiting, or to false when it is time to ask again. */
  changed(id: string, patience: number): Promise<boolean> {
    if (this.#closed || this.#watchers.size >= MAX_WATCHERS) return Promise.resolve(false);
    return new Promise((settle) => {
      this.#watchers.add({ id, deadline: this.#use.clock.now() + patience, settle });
      this.#schedule();
    });
  }

  close(): void {
    this.#closed = true;
    this.#releaseAll();
  }

  #releaseAll(): void {
    for (const watcher of this.#watchers) watcher.settle(false);
    this.#watchers.clear();
  }

  #schedule(): void {
    if (this.#checking || !this.#watchers.size) return;
    this.#checking = true;
    setTimeout(() => {
      this.#check()
        .catch(() => this.#releaseAll()) // The pages ask again, and that request reports the outage.
        .finally(() => {
          this.#checking = false;
          this.#schedule();
        });
    }, CHECK_EVERY).unref();
  }

  async #check(): Promise<void> {
    const watchers = [...this.#watchers];
    if (!watchers.length) return;
    const waiting = await this.#use.flows.stillWaiting(watchers.map(({ id }) => id));
    for (const watcher of watchers) {
      const changed = !waiting.has(watcher.id);
      if (!changed && this.#use.clock.now() < watcher.deadline) continue;
      this.#watchers.delete(watcher);
      watcher.settle(changed);
    }
  }
}
