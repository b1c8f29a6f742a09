// Reads the taps that a controller uploads. One bad event never spoils its batch.
import { MINUTE, SECOND } from '../../base/clock.ts';
import { isObject } from '../../base/text.ts';

export const MAX_EVENTS = 1000;

const CLOCK_TOLERANCE = 5 * MINUTE;

export interface OfflineEvent {
  /** Holds more than the id, because a board that restarts may count from 1 again. */
  identity: string;
  uid: string;
  allow: boolean;
  /** Undefined when the board's clock cannot be right. */
  at?: Date;
}

/** The fob may have been someone else's then, or nobody's. */
export const isBefore = ({ at }: OfflineEvent, given: Date): boolean =>
  at !== undefined && at.getTime() + CLOCK_TOLERANCE < given.getTime();

/** A number too large to be exact could be somebody else's fob. */
export const textOf = (value: unknown): string =>
  typeof value === 'string' || Number.isSafeInteger(value) ? String(value) : '';

/** ISO 8601, or seconds or milliseconds since 1970. */
function parseTime(at: string): number {
  if (/^\d{1,11}(\.\d+)?$/.test(at)) return Number(at) * SECOND;
  if (/^\d+$/.test(at)) return Number(at);
  return /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/.test(at) ? Date.parse(at) : NaN;
}

/** Returns the event, or what is wrong with it. */
export function readEvent(sent: unknown, oldest: number, now: number): OfflineEvent | string {
  if (!isObject(sent)) return 'An event is an object with id, uid, at and allow.';
  const [id, uid] = [textOf(sent.id), textOf(sent.uid)];
  if (!id) return 'id must be text or a whole number.';
  if (typeof sent.allow !== 'boolean') return 'allow must be true or false.';
  const at = typeof sent.at === 'number' ? String(sent.at) : textOf(sent.at);
  const time = parseTime(at);
  return {
    identity: JSON.stringify([id, uid, at]),
    uid,
    allow: sent.allow,
    at: time >= oldest && time <= now + CLOCK_TOLERANCE ? new Date(Math.min(time, now)) : undefined,
  };
}
