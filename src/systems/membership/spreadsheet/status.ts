// A column that says who is a member. Only the admin knows what "paused" or "no" means in it.
import { Refusal } from '../../../base/refusal.ts';
import { printableLine, tidy } from '../../../base/text.ts';
import { plain } from './targets.ts';

export const MEANINGS = ['member', 'not-a-member'] as const;
export type Meaning = (typeof MEANINGS)[number];
export type StatusChoice = [value: string, meaning: Meaning];

export interface StatusValue {
  value: string;
  rows: number;
  /** Undefined until the admin says. */
  meaning?: Meaning;
}

const MAX_VALUES = 30;
const ACTIVE = /^(active|aktiv|actif|actief|activ[oa])$/;
const ENDED =
  /^(cancell?ed|lapsed|expired|inactive|suspended|resigned|terminated|banned|deceased|left|(former|ex|non)member|former|gekundigt|ausgetreten|inaktiv|ehemalig|resiliee?|radiee?|inactif|opgezegd|inactief|oudlid|baja|inactiv[oa]|(cancelad|suspendid|expulsad|vencid|caducad)[oa])$/;

export const statusKey = (cell: string): string => tidy(tidy(cell).slice(0, 100)).toLowerCase();

/** Stops counting past the limit. */
function valuesIn(cells: string[]): Map<string, StatusValue> {
  const values = new Map<string, StatusValue>();
  for (const cell of cells) {
    const key = statusKey(cell);
    if (!values.has(key)) values.set(key, { value: tidy(tidy(cell).slice(0, 100)), rows: 0 });
    values.get(key)!.rows++;
    if (values.size > MAX_VALUES) break;
  }
  return values;
}

export const isEnded = (text: string): boolean => ENDED.test(plain(text));

export const saysStanding = (text: string): boolean =>
  isEnded(text) ||
  ACTIVE.test(plain(text)) ||
  /^(de)?(alta|baja|pendiente|vigente|moros[oa])$/.test(plain(text));

export function looksLikeStatus(heading: string, cells: string[]): boolean {
  const values = [...valuesIn(cells).keys()].map(plain);
  const sides = /handed|hand$|side$/.test(plain(heading)) || values.includes('right');
  return (
    values.length <= MAX_VALUES && values.some((value) => isEnded(value) && !(sides && value === 'left'))
  );
}

export function parseMeaning(text: string): Meaning {
  if (/^(member|active)$/.test(plain(text))) return 'member';
  if (/^(nota?member|left)$/.test(plain(text))) return 'not-a-member';
  throw new Refusal(`"${text.slice(0, 80)}" is not one of: ${MEANINGS.join(', ')}.`);
}

export function readStatuses(
  heading: string,
  cells: string[],
  choices: StatusChoice[],
): { statuses: StatusValue[]; question?: string } {
  const values = valuesIn(cells);
  const ignore = 'ignore the column (--column HEADING=ignore).';
  if (values.size > MAX_VALUES) {
    const question = `The column "${heading}" looks like a status, but has more than ${MAX_VALUES} different values. Tidy it, or ${ignore}`;
    return { statuses: [], question };
  }
  const chosen = new Map(choices.map(([value, meaning]) => [statusKey(value), meaning]));
  const statuses = [...values].map(([key, status]) => ({
    ...status,
    meaning: chosen.get(key) ?? (ACTIVE.test(key) ? 'member' : undefined),
  }));
  const open = statuses
    .filter(({ meaning }) => !meaning)
    .map(({ value }) => (value ? `"${printableLine(value)}"` : 'an empty cell'));
  const question = `The column "${heading}" may say who is a member. Choose what ${open.join(', ')} ${open.length > 1 ? 'mean' : 'means'} (--status VALUE=member or VALUE=not-a-member), or ${ignore}`;
  return { statuses, question: open.length ? question : undefined };
}
