import type { Logger } from 'pino';
import { describeError } from '../http/errors.ts';

/** Work that goes on after the round that began it. */
export interface Ongoing {
  windUp: () => Promise<void>;
}

type Work = () => Promise<boolean | Ongoing | void>;

/** Background work that repeats, never overlaps itself, and survives its own failures. */
export class Job {
  readonly #work: Work;
  readonly #report: (error: unknown) => void;
  readonly #timer: NodeJS.Timeout;
  #running?: Promise<void>;
  #ongoing?: Ongoing;
  #again = false;
  #stopped = false;

  /** `work` returns true when there is more to do at once, or what it has left going, for `stop` to end. */
  constructor(name: string, every: number, log: Logger, work: Work) {
    this.#work = work;
    this.#report = (error) => log.error({ job: name, error: describeError(error) }, 'background work failed');
    this.#timer = setInterval(() => void this.run(), every);
    void this.run();
  }

  run(): Promise<void> {
    this.#again = true;
    return (this.#running ??= this.#loop().finally(() => (this.#running = undefined)));
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    clearInterval(this.#timer);
    await this.#running;
    await this.#ongoing?.windUp();
  }

  async #loop(): Promise<void> {
    while (this.#again && !this.#stopped) {
      this.#again = false;
      const outcome = await this.#work().catch(this.#report);
      if (outcome === true) this.#again = true;
      else if (outcome) this.#ongoing = outcome;
    }
  }
}
