import { SECOND } from '../../base/clock.ts';

const SLOTS = 20;
const PER_RECIPIENT = 3;
/** Messages that have failed before are the likeliest to hang, so they leave room for new ones. */
const FOR_RETRIES = SLOTS / 2;
const SHUTDOWN_GRACE = 2 * SECOND;

interface Delivery {
  id: number;
  recipient: string;
  attempts: number;
}

/** The deliveries under way on this node, and what there is still room for. */
export class DeliverySlots {
  readonly #taken = new Map<Delivery, { done: Promise<void>; stop: AbortController }>();

  get free(): number {
    return SLOTS - this.#taken.size;
  }

  get ids(): number[] {
    return this.#deliveries.map(({ id }) => id);
  }

  get busyRecipients(): string[] {
    const all = this.#deliveries.map(({ recipient }) => recipient);
    return all.filter((recipient) => all.filter((other) => other === recipient).length >= PER_RECIPIENT);
  }

  get takesRetries(): boolean {
    return this.#deliveries.filter(({ attempts }) => attempts > 1).length < FOR_RETRIES;
  }

  run(delivery: Delivery, work: (stopping: AbortSignal) => Promise<void>): Promise<void> {
    const stop = new AbortController();
    const done = work(stop.signal).finally(() => this.#taken.delete(delivery));
    this.#taken.set(delivery, { done, stop });
    return done;
  }

  /** Lets what is under way finish, if it is quick. */
  async windUp(): Promise<void> {
    const taken = [...this.#taken.values()];
    const timer = setTimeout(() => taken.forEach(({ stop }) => stop.abort()), SHUTDOWN_GRACE);
    await Promise.allSettled(taken.map(({ done }) => done));
    clearTimeout(timer);
  }

  get #deliveries(): Delivery[] {
    return [...this.#taken.keys()];
  }
}
