import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `probe` returns something truthy. The limit only keeps a broken test from hanging. */
export async function until(probe, what = 'the condition', limit = 30_000) {
  const deadline = Date.now() + limit;
  for (;;) {
    const value = await probe();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await sleep(15);
  }
}

/** The error that a promise or function fails with. */
export async function failure(attempt) {
  try {
    await (typeof attempt === 'function' ? attempt() : attempt);
  } catch (error) {
    return error;
  }
  throw new Error('Expected a failure, and it succeeded');
}

export const times = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)));
