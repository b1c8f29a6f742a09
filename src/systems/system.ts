import type { Systems } from './index.ts';

/** A system names the things it needs, and can see only those. */
export abstract class System<Needs extends keyof Systems> {
  protected readonly use: Pick<Systems, Needs>;

  constructor(use: Pick<Systems, Needs>) {
    this.use = use;
  }
}
