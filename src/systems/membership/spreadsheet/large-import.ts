// A large file gets a process of its own. Requests go on meanwhile, and its memory goes back to the
// system afterwards: V8 would keep what the server's heap, or a thread's, had grown to.
import { fork } from 'node:child_process';
import { on } from 'node:events';
import { extname } from 'node:path';
import type { Database } from '../../../../adapters/database.ts';
import type { Vault } from '../../../../adapters/vault.ts';
import type { Acting, Origin } from '../../../base/acting.ts';
import type { Clock } from '../../../base/clock.ts';
import { Refusal } from '../../../base/refusal.ts';
import { newToken } from '../../../base/secrets.ts';
import type { Config } from '../../../config/index.ts';
import type { MemberLock } from '../../members/member-lock.ts';
import type { ImportPlan, Options, Progress } from './draft.ts';

export interface Task {
  file: Buffer;
  options: Options;
  /** Left out for a preview. */
  apply?: { previewed?: string };
}

export interface Handover extends Task {
  config: Config;
  databaseUrl: string;
  key: string;
  wrappedVault: Buffer;
  clockAhead: number;
  origin: Origin;
}

export type Report =
  | { progress: [done: number, total: number] }
  | { waited: true }
  | { plan: ImportPlan }
  | { failure: string; status?: number };

const CHILD = new URL(`../../../server/large-import-child${extname(import.meta.url)}`, import.meta.url);
// Under lower limits, V8 also collects garbage sooner.
const SMALL_HEAP = ['--max-semi-space-size=2', '--max-old-space-size=512'];

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  acting: Acting;
  memberLock: MemberLock;
}

export class LargeImport {
  readonly #use: Needs;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(use: Needs) {
    this.#use = use;
  }

  /** One at a time, so that several uploads need no more memory than one. */
  run(task: Task, progress?: Progress): Promise<ImportPlan> {
    const plan = this.#queue.then(() => this.#runChild(task, progress));
    this.#queue = Promise.allSettled([plan]).then(() => {});
    return plan;
  }

  async #runChild(task: Task, progress?: Progress): Promise<ImportPlan> {
    const { config, db, clock, vault, acting, memberLock } = this.#use;
    await memberLock.checkRights();
    const key = newToken();
    const handover: Handover = {
      ...task,
      config: JSON.parse(JSON.stringify(config)) as Config,
      databaseUrl: (
        db.knex.client as { config: { connection(): { connectionString: string } } }
      ).config.connection().connectionString,
      key,
      wrappedVault: vault.wrap(key),
      clockAhead: clock.now() - Date.now(),
      origin: acting.origin,
    };
    const child = fork(CHILD, { execArgv: SMALL_HEAP, serialization: 'advanced' });
    try {
      child.send(handover);
      for await (const message of on(child, 'message', { close: ['close'] })) {
        const [report] = message as [Report];
        if ('plan' in report) return report.plan;
        if ('failure' in report)
          throw report.status ? new Refusal(report.failure, report) : new Error(report.failure);
        if ('progress' in report) progress?.(...report.progress);
        else await memberLock.checkRights().then(() => child.send('go on'));
      }
      throw new Refusal('The import was stopped. Try again, or split the file.', { status: 503 });
    } finally {
      child.kill('SIGKILL');
    }
  }
}
