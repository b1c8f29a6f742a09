import type pg from 'pg';

/** Ends a connection without the goodbye that a silent server would never answer. Its statements fail. */
export function hangUp(connection: pg.Client, reason = 'the connection was dropped'): void {
  connection.connection.stream.destroy(new Error(reason));
}

/** A statement's answer. Without one in time, nobody knows what the connection is doing, so it is ended. */
export async function within<Answer>(
  ms: number,
  connection: pg.Client,
  answer: Promise<Answer>,
  onSilence?: () => void,
): Promise<Answer> {
  let verdict: NodeJS.Immediate | undefined;
  const timer = setTimeout(() => {
    // If it was this process that stalled, the answer is waiting to be read first.
    verdict = setImmediate(() => {
      hangUp(connection, `no reply within ${ms / 1000} s`);
      onSilence?.();
    });
  }, ms);
  try {
    return await answer;
  } finally {
    clearTimeout(timer);
    clearImmediate(verdict);
  }
}
