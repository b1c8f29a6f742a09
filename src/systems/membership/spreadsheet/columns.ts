// Decides what each column is: as the admin chose, or else by its heading, or else by its contents.
import { Refusal } from '../../../base/refusal.ts';
import { printableLine, tidy } from '../../../base/text.ts';
import type { ProfileField } from '../../members/profile-field.ts';
import { fieldTargetFor } from './field-columns.ts';
import { type Column, type GridRow, isFilled, letterOf, looksLikeAddress, MAX_COLUMNS } from './grid.ts';
import { checkStatuses, filledIn, preferCoreHeadings, splitName } from './guesses.ts';
import { looksLikeStatus } from './status.ts';
import { isCoreHeading, namesSomeoneElse, parseTarget, targetFor } from './targets.ts';

/** A column's index from 0, or its heading, letter or number as typed; and a target, or "ignore". */
export type ColumnChoice = [column: number | string, target: string];

const SAMPLED_ROWS = 200;

export const nameOf = ({ heading, letter }: Column): string => printableLine(heading || letter);

const shortened = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length).toWellFormed()}…` : text;

function listColumns(header: string[], rows: GridRow[]): Column[] {
  const samples: string[] = [];
  for (const { cells } of rows)
    for (const [index, cell] of cells.entries()) if (!samples[index] && isFilled(cell)) samples[index] = cell;
  const columns = Array.from({ length: Math.max(header.length, samples.length) }, (_, index) => ({
    index,
    letter: letterOf(index),
    heading: shortened(tidy(header[index] ?? ''), 200),
    sample: shortened(tidy(samples[index] ?? ''), 60),
    target: targetFor(header[index] ?? ''),
  })).filter(({ heading, sample }) => heading || sample);
  if (columns.length > MAX_COLUMNS)
    throw new Refusal(`The file has more than ${MAX_COLUMNS} columns. Delete some.`);
  return columns;
}

function findColumn(columns: Column[], wanted: number | string): Column {
  const typed = tidy(String(wanted)).toLowerCase();
  const headed =
    typeof wanted === 'string' ? columns.filter(({ heading }) => heading.toLowerCase() === typed) : [];
  if (headed.length > 1)
    throw new Refusal(
      `Several columns are headed "${nameOf(headed[0]!)}". Name one by its letter: ${headed.map(({ letter }) => letter).join(', ')}.`,
    );
  const column =
    headed[0] ??
    columns.find(({ index, letter }) =>
      typeof wanted === 'number'
        ? index === wanted
        : [letter.toLowerCase(), String(index + 1)].includes(typed),
    );
  if (column) return column;
  const all = columns.map(({ letter, heading }) => `${letter} "${heading}"`).join(', ');
  throw new Refusal(printableLine(`The file has no column "${String(wanted).slice(0, 80)}". It has ${all}.`));
}

/** Returns a question if the contents do not settle it. */
function findAddresses(open: Column[], rows: GridRow[]): string | undefined {
  const candidates = open.filter(({ index }) => {
    const filled = rows.map(({ cells }) => cells[index]).filter(isFilled);
    return filled.filter(looksLikeAddress).length * 2 > filled.length;
  });
  const [only, another] = candidates;
  if (!only || another || namesSomeoneElse(only.heading)) {
    const found = candidates.map((column) => `"${nameOf(column)}"`).join(' or ');
    return `No column is headed "email"${only ? `, and it could be ${found}` : ', and none holds addresses'}. Choose the one with the members' own addresses (--column HEADING=email).`;
  }
  only.target = 'email';
  return undefined;
}

export function readColumns(
  header: string[],
  rows: GridRow[],
  choices: ColumnChoice[],
  fields: ProfileField[],
): { columns: Column[]; questions: string[]; notes: string[] } {
  const columns = listColumns(header, rows);
  const chosen = new Map(
    choices.map(([column, target]) => [
      findColumn(columns, column),
      fieldTargetFor(target, fields) ?? parseTarget(target),
    ]),
  );
  const open = columns.filter((column) => !chosen.has(column));
  const taken = (target: string): boolean => columns.some((column) => column.target === target);
  const sampled = rows.slice(0, SAMPLED_ROWS);

  for (const [column, target] of chosen) column.target = target;
  for (const column of open) column.target ??= fieldTargetFor(column.heading, fields);
  const dated = checkStatuses(open, rows);
  preferCoreHeadings(open);
  splitName(columns, open, sampled);
  for (const column of open) if ([...chosen.values()].includes(column.target)) column.target = undefined;
  // Roles open doors, and "Gruppe" may as well be a fee group.
  const maybeRoles = open.filter(({ target, heading }) => target === 'roles' && !isCoreHeading(heading));
  for (const column of maybeRoles) column.target = undefined;
  const question = taken('email') ? undefined : findAddresses(open, sampled);
  for (const column of [...chosen.values()].includes('status') ? [] : open) {
    if (column.target || !column.sample) continue;
    if (looksLikeStatus(column.heading, filledIn(column, rows))) column.target = 'status';
  }

  const clashes = columns.flatMap((column) => {
    const first = column.target && columns.find(({ target }) => target === column.target);
    return first && first !== column
      ? `The columns "${nameOf(first)}" and "${nameOf(column)}" mean the same. Choose another meaning for one, or ignore it (--column ${column.letter}=ignore).`
      : [];
  });
  const offers = dated
    .filter(({ target }) => target === 'leaveDate')
    .map(
      (column) =>
        `The column "${nameOf(column)}" holds dates. Confirm it as the leave date (--column ${column.letter}=leave-date), or ignore it (--column ${column.letter}=ignore).`,
    );
  const notes = maybeRoles.map(
    (column) =>
      `The column "${nameOf(column)}" grants no roles. If it should, choose "roles" for it (--column ${column.letter}=roles).`,
  );
  return { columns, questions: [...(question ? [question] : []), ...offers, ...clashes], notes };
}
