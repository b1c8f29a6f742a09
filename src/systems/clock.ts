import { Refusal } from './refusal.ts';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS = { d: DAY, h: HOUR, m: MINUTE, s: SECOND } as const;
const DURATION = /^(\d{1,9}) ?(s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?)$/;

/** All times and durations are in milliseconds. */
export class Clock {
  readonly now: () => number;

  constructor(now: () => number = Date.now) {
    this.now = now;
  }

  date(): Date {
    return new Date(this.now());
  }

  in(duration: number): Date {
    return new Date(this.now() + duration);
  }

  today(): string {
    return localDay(this.date());
  }
}

/** As YYYY-MM-DD in the server's time zone. */
export function localDay(date: Date): string {
  return new Date(date.getTime() - date.getTimezoneOffset() * MINUTE).toISOString().slice(0, 10);
}

/** Such as "2026-03-01 18:05 UTC+01:00". */
export function formatTime(date: Date): string {
  const [, time, offset] = /^(\d\d:\d\d):\d\d GMT([+-]\d{4})/.exec(date.toTimeString())!;
  return `${localDay(date)} ${time} UTC${offset === '+0000' ? '' : offset!.replace(/\d\d$/, ':$&')}`;
}

export function parseDuration(text: string, longest = 400 * DAY): number {
  const match = DURATION.exec(text.trim().toLowerCase());
  if (!match) throw new Refusal('Write a duration with its unit, like 90s, 20m, 12h or 30d.');
  const duration = Number(match[1]) * UNITS[match[2]![0] as keyof typeof UNITS];
  if (duration < SECOND || duration > longest) {
    throw new Refusal(`Choose a duration from 1s to ${formatDuration(longest)}.`);
  }
  return duration;
}

export function formatDuration(duration: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, size]) => duration % size === 0) ?? ['s', SECOND];
  return `${duration / size}${unit}`;
}
