// Decides what each column is: as the admin chose, or else by its heading, or else by its contents.
import { Refusal } from '../refusal.ts';
import { printableLine, tidy } from '../text.ts';
import { type GridRow, isFilled, letterOf, looksLikeAddress, MAX_COLUMNS } from './grid.ts';
import { looksLikeStatus } from './status.ts';
import { parseTarget, plain, targetFor } from './targets.ts';

/** A column's index from 0, or its heading, letter or number as typed; and a target, or "ignore". */
export type ColumnChoice = [column: number | string, target: string];

export interface Column {
  index: number;
  letter: string;
  heading: string;
  sample: string;
  /** Undefined where it is ignored. */
  target?: string;
}

const SAMPLED_ROWS = 200;
const SOMEONE_ELSE =
  /emergency|nextofkin|parent|guardian|partner|referr|sponsor|addedby|notfall|eltern|urgence|nood|ouder|emergencia|tutor/;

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

/** Beside only a surname, "Name" is the given name, and the other way round, unless it holds both. */
function splitName(columns: Column[], open: Column[], rows: GridRow[]): void {
  const name = open.find(
    ({ target, heading }) => target === 'name' && /^(your)?(name|nom|naam|nombre)$/.test(plain(heading)),
  );
  const [part, ...more] = columns.filter(({ target }) => target === 'givenName' || target === 'familyName');
  if (!name || !part || more.length) return;
  const words = (cell = ''): string =>
    ` ${cell
      .split(/[\s,]+/)
      .map(plain)
      .join(' ')
      .trim()} `;
  const both = rows.filter(({ cells }) => isFilled(cells[name.index]) && isFilled(cells[part.index]));
  const whole = both.filter(({ cells }) => words(cells[name.index]).includes(words(cells[part.index])));
  if (whole.length * 2 < both.length) name.target = part.target === 'givenName' ? 'familyName' : 'givenName';
}

/** Returns a question if the contents do not settle it. */
function findAddresses(open: Column[], rows: GridRow[]): string | undefined {
  const candidates = open.filter(({ index }) => {
    const filled = rows.map(({ cells }) => cells[index]).filter(isFilled);
    return filled.filter(looksLikeAddress).length * 2 > filled.length;
  });
  const [only, another] = candidates;
  if (!only || another || SOMEONE_ELSE.test(plain(only.heading))) {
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
): { columns: Column[]; questions: string[] } {
  const columns = listColumns(header, rows);
  const chosen = new Map(
    choices.map(([column, target]) => [findColumn(columns, column), parseTarget(target)]),
  );
  const open = columns.filter((column) => !chosen.has(column));
  const taken = (target: string): boolean => columns.some((column) => column.target === target);
  const sampled = rows.slice(0, SAMPLED_ROWS);

  for (const [column, target] of chosen) column.target = target;
  splitName(columns, open, sampled);
  for (const column of open) if ([...chosen.values()].includes(column.target)) column.target = undefined;
  const question = taken('email') ? undefined : findAddresses(open, sampled);
  for (const column of [...chosen.values()].includes('status') ? [] : open) {
    if (column.target || !column.sample) continue;
    if (looksLikeStatus(rows.map(({ cells }) => cells[column.index] ?? '').filter(isFilled)))
      column.target = 'status';
  }

  const clashes = columns.flatMap((column) => {
    const first = column.target && columns.find(({ target }) => target === column.target);
    return first && first !== column
      ? `The columns "${nameOf(first)}" and "${nameOf(column)}" mean the same. Choose another meaning for one, or ignore it (--column ${column.letter}=ignore).`
      : [];
  });
  return { columns, questions: [...(question ? [question] : []), ...clashes] };
}
