const LARGEST = 100;

// Turns of the event loop in which others may join. They take microseconds unless requests are being served.
const TURNS_TO_GATHER = 4;

// A batch that waits on a lock holds the next one back for no longer than this.
const PATIENCE_MS = 20;

interface Waiter<Input, Output> {
  input: Input;
  resolve: (output: Output | Promise<Output>) => void;
}

/**
 * Does the work of simultaneous callers in one go. Nobody joins a batch that has already started, so
 * an answer is never older than its question.
 */
export class Batch<Input, Output> {
  readonly #work: (inputs: Input[]) => Promise<Output>[];
  #waiting: Waiter<Input, Output>[] = [];
  #busy = false;

  /** `work` gives an answer for each input, in their order. */
  constructor(work: (inputs: Input[]) => Promise<Output>[]) {
    this.#work = work;
  }

  add(input: Input): Promise<Output> {
    return new Promise((resolve) => {
      this.#waiting.push({ input, resolve });
      if (!this.#busy) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#busy = true;
    while (this.#waiting.length) {
      for (let turn = 0; turn < TURNS_TO_GATHER; turn++) await new Promise(setImmediate);
      const batch = this.#waiting.splice(0, LARGEST);
      const outputs = this.#work(batch.map(({ input }) => input));
      for (const [index, { resolve }] of batch.entries()) resolve(outputs[index]!);
      await new Promise((next) => {
        const timer = setTimeout(next, PATIENCE_MS);
        void Promise.allSettled(outputs.slice(0, 1)).then(() => next(clearTimeout(timer)));
      });
    }
    this.#busy = false;
  }
}
