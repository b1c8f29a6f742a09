// What a role is, and how each of its fields is read.
import { Refusal } from '../../base/refusal.ts';
import { tidy } from '../../base/text.ts';

const LONGEST_TERM = 3650;
const DAYS_IN: Record<string, number> = { d: 1, w: 7, y: 365 };

export interface Role {
  name: string;
  description: string | null;
  /** The role whose holders may grant this one. */
  managedBy: string | null;
  /** The longest that they may grant it for. */
  termDays: number | null;
  /** Shown to members who do not hold it, with whom to ask. */
  listed: boolean;
  /** Holders may put it on their membership card. */
  showable: boolean;
}

/** As typed. One that is undefined stays as it is; one that is empty is cleared. */
export interface RoleInput {
  description?: string;
  managedBy?: string;
  term?: string;
  listed?: boolean;
  showable?: boolean;
}

/** Reading a name twice gives the same name, so that a guard and the change behind it agree. */
export const roleName = (text: string): string =>
  tidy(text.normalize('NFKC'))
    .toLowerCase()
    .replace(/(?<![ .])[ .]+$/, '');

export function parseRoleName(text: string): string {
  const name = roleName(text);
  if (!/^[\p{L}\p{N}][\p{L}\p{M}\p{N} ._:-]{0,59}$/u.test(name)) {
    throw new Refusal('A role name has 1 to 60 letters, digits, spaces, dots, colons or dashes.', {
      field: 'name',
    });
  }
  return name;
}

/** In days, or null when it is empty. */
export function parseTerm(text: string): number | null {
  const typed = tidy(text).toLowerCase();
  if (!typed) return null;
  const match = /^(\d{1,4}) ?(d|days?|w|weeks?|y|years?)$/.exec(typed);
  const days = match ? Number(match[1]) * DAYS_IN[match[2]![0]!]! : 0;
  if (days < 1 || days > LONGEST_TERM)
    throw new Refusal(`Write a term from 1d to ${LONGEST_TERM}d, like 365d, 6w or 2y.`, { field: 'term' });
  return days;
}

export const formatTerm = ({ termDays }: Role): string | null => (termDays ? `${termDays}d` : null);

/** By the calendar, whatever the clocks do in between. */
export function daysAfter(day: string, days: number): string {
  const date = new Date(`${day}T00:00:00Z`);
  date.setUTCDate(date.getUTCDate() + days);
  return date.toISOString().slice(0, 10);
}

/** The last day of a full term that starts on `day`, or null for a role with no term. */
export const endOfTerm = ({ termDays }: Role, day: string): string | null =>
  termDays ? daysAfter(day, termDays) : null;
