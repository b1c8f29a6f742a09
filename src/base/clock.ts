import { Refusal } from './refusal.ts';
import { localDay } from './time-text.ts';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
const MONTH = (365 * DAY) / 12;

const UNITS = { d: DAY, h: HOUR, m: MINUTE, s: SECOND } as const;
const DURATION = /^(\d{1,9}) ?(s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?)$/;

/** All times and durations are in milliseconds. */
export class Clock {
  readonly now: () => number;
  /**
   * Time that a test has skipped, which passed for us though not for Postgres. Unless it says otherwise,
   * that is all that its clock differs from the machine's; whatever it leaves out is a wrong clock.
   */
  readonly skipped: () => number;

  constructor(now: () => number = Date.now, skipped = (): number => now() - Date.now()) {
    this.now = now;
    this.skipped = skipped;
  }

  /** A stopwatch: setting the machine's clock does not move it. */
  elapsed(): number {
    return performance.now() + this.skipped();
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

export function parseDuration(text: string, longest = 400 * DAY, shortest = SECOND): number {
  const match = DURATION.exec(text.trim().toLowerCase());
  if (!match) throw new Refusal('Write a duration with its unit, like 90s, 20m, 12h or 30d.');
  const [count, unit] = [Number(match[1]), match[2]!];
  const duration = count * UNITS[unit[0] as keyof typeof UNITS];
  const tooShort = duration < shortest;
  if (unit === 'm' && count && longest >= MONTH && (text.includes('M') || tooShort)) {
    const days = Math.round((count * MONTH) / DAY);
    const minutes = tooShort
      ? `The least is ${formatDuration(shortest)}.`
      : `For minutes, write ${count}min.`;
    throw new Refusal(
      `"${text.trim()}" could mean minutes or months. For months, write days: ${days}d. ${minutes}`,
    );
  }
  if (tooShort || duration > longest) {
    throw new Refusal(`Choose a duration from ${formatDuration(shortest)} to ${formatDuration(longest)}.`);
  }
  return duration;
}

/** Such as "400 days" or "60 minutes", whichever its sign. */
export function roughly(duration: number): string {
  const size = Math.abs(duration);
  if (size >= 2 * DAY) return `${Math.round(size / DAY)} days`;
  return size >= 2 * HOUR ? `${Math.round(size / HOUR)} hours` : `${Math.round(size / MINUTE)} minutes`;
}

export function formatDuration(duration: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, size]) => duration % size === 0) ?? ['s', SECOND];
  return `${duration / size}${unit}`;
}
