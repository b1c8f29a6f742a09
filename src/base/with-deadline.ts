import { SECOND } from './clock.ts';

/** Gives up on `work` at the deadline or at `cancel`, whether or not it heeds the signal that says so. */
export async function withDeadline<Result>(
  deadline: number,
  work: (signal: AbortSignal) => Promise<Result>,
  cancel?: AbortSignal,
): Promise<Result> {
  const late = new AbortController();
  const timer = setTimeout(
    () => late.abort(new Error(`Not finished after ${deadline / SECOND} s`)),
    deadline,
  );
  const signal = cancel ? AbortSignal.any([late.signal, cancel]) : late.signal;
  try {
    signal.throwIfAborted();
    return await new Promise<Result>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason as Error));
      work(signal).then(resolve, reject);
    });
  } finally {
    clearTimeout(timer);
  }
}
