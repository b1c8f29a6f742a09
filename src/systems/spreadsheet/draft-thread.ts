// A large file is worked on in a thread. Requests go on meanwhile, and its memory goes when the thread does.
import { once } from 'node:events';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { Refusal } from '../refusal.ts';
import { Draft } from './draft.ts';

/** Calls a method of the draft, wherever that is. One call at a time. */
export type AskDraft = <Method extends keyof Draft>(
  method: Method,
  ...args: Parameters<Draft[Method]>
) => Promise<ReturnType<Draft[Method]>>;

interface Answer {
  result?: unknown;
  refusal?: { message: string; status: number };
}

const THREAD = 'import draft';
const SMALL_FILE_BYTES = 64 * 1024;
// Under lower limits, V8 also collects garbage sooner.
const HEAP = { maxYoungGenerationSizeMb: 8, maxOldGenerationSizeMb: 512 };

const call = (draft: Draft, method: keyof Draft, args: unknown[]): unknown =>
  (draft[method] as (...values: unknown[]) => unknown).apply(draft, args);

export async function withDraft<Result>(
  fileBytes: number,
  work: (ask: AskDraft) => Promise<Result>,
): Promise<Result> {
  if (fileBytes <= SMALL_FILE_BYTES) {
    const draft = new Draft();
    return work((method, ...args) => Promise.resolve(call(draft, method, args) as never));
  }
  const thread = new Worker(new URL(import.meta.url), {
    workerData: THREAD,
    resourceLimits: HEAP,
    execArgv: [],
  });
  let failure: Error | undefined;
  thread.on('error', (error: Error) => (failure = error));
  try {
    return await work(async (method, ...args) => {
      if (failure) throw failure;
      thread.postMessage([method, args]);
      const [{ result, refusal }] = (await once(thread, 'message')) as [Answer];
      if (refusal) throw new Refusal(refusal.message, refusal);
      return result as never;
    });
  } finally {
    await thread.terminate();
  }
}

if (workerData === THREAD) {
  const draft = new Draft();
  parentPort!.on('message', ([method, args]: [keyof Draft, unknown[]]) => {
    try {
      parentPort!.postMessage({ result: call(draft, method, args) });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      parentPort!.postMessage({ refusal: { message: error.message, status: error.status } });
    }
  });
}
