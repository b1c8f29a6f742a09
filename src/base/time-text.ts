// Days and times for storing, logs and the terminal.

/** As YYYY-MM-DD in the server's time zone. */
export function localDay(date: Date): string {
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
}

/** Such as "2026-03-01 18:05 UTC+01:00". */
export function formatTime(date: Date): string {
  const [, time, offset] = /^(\d\d:\d\d):\d\d GMT([+-]\d{4})/.exec(date.toTimeString())!;
  return `${localDay(date)} ${time} UTC${offset === '+0000' ? '' : offset!.replace(/\d\d$/, ':$&')}`;
}
