import type { Logger } from 'pino';
import { describeError } from './http/errors.ts';

/** Background work that repeats, never overlaps itself, and survives its own failures. */
export class Job {
  readonly #work: () => Promise<boolean | void>;
  readonly #report: (error: unknown) => void;
  readonly #timer: NodeJS.Timeout;
  #running?: Promise<void>;
  #again = false;
  #stopped = false;

  /** `work` returns true when there is more to do at once. */
  constructor(name: string, every: number, log: Logger, work: () => Promise<boolean | void>) {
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
  }

  async #loop(): Promise<void> {
    while (this.#again && !this.#stopped) {
      this.#again = false;
      if (await this.#work().catch(this.#report)) this.#again = true;
    }
  }
}
