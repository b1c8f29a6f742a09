import { AsyncLocalStorage } from 'node:async_hooks';

/** Who is acting, and from where. Filled in by the way in, as it learns more. */
export interface Origin {
  /** `member:<id>`, `client:<id>`, `terminal`, `visitor` or `portal`. */
  actor: string;
  ip?: string;
  browser?: string;
  /** The languages that the browser or its app asks for, best first. */
  languages?: string[];
}

/** Carries the origin through everything that one request or command does. */
export class Acting {
  readonly #origin = new AsyncLocalStorage<Origin>();

  as<Result>(origin: Origin, work: () => Result): Result {
    return this.#origin.run(origin, work);
  }

  get origin(): Origin {
    return this.#origin.getStore() ?? { actor: 'portal' };
  }
}
