// Finds the table of members in a file, and what is still to be asked about it.
import { Refusal } from '../../../base/refusal.ts';
import type { ProfileField } from '../../members/profile-field.ts';
import { isErrorValue } from './cells.ts';
import { type ColumnChoice, nameOf, readColumns } from './columns.ts';
import { checkQuotes, readCsv } from './csv.ts';
import {
  type Column,
  type Grid,
  type GridRow,
  isFilled,
  MAX_FILE_BYTES,
  MAX_ROWS,
  tooManyRows,
} from './grid.ts';
import { readStatuses, type StatusChoice, type StatusValue } from './status.ts';

export { MAX_FILE_BYTES };

export interface TableChoices {
  sheet?: string;
  columns?: ColumnChoice[];
  statuses?: StatusChoice[];
}

/** How a file was understood. */
export interface Reading {
  columns: Column[];
  statuses: StatusValue[];
  sheet?: string;
  sheets: string[];
  /** Until these are answered, nothing is imported. */
  questions: string[];
}

export interface TableRow {
  /** As a spreadsheet numbers it. */
  row: number;
  /** By the key of their target. */
  cells: Partial<Record<string, string>>;
}

export interface Table {
  rows: TableRow[];
  reading: Reading;
  notes: string[];
  /** The profile fields that a column could be taken for. */
  fields: ProfileField[];
}

const startsWith = (file: Buffer, hex: string): boolean => file.toString('hex', 0, hex.length / 2) === hex;
const isZip = (file: Buffer): boolean => startsWith(file, '504b0304');

/** A small workbook can unpack to a huge sheet. Its markup takes several times the room of the same CSV. */
export async function isSmall(file: Buffer, bytes: number): Promise<boolean> {
  if (file.length > bytes || !isZip(file)) return file.length <= bytes;
  const { checkedWorkbook } = await import('./workbook-parts.ts');
  return checkedWorkbook(file, 4 * bytes) !== undefined;
}

async function readGrid(file: Buffer, sheet?: string): Promise<Grid> {
  if (file.length > MAX_FILE_BYTES)
    throw new Refusal('The file is larger than 20 MB. Split it.', { status: 413 });
  if (startsWith(file, 'd0cf11e0')) {
    throw new Refusal(
      'This is an old Excel workbook (.xls), or one with a password. Open it, and save it as CSV, or as .xlsx without a password.',
    );
  }
  return isZip(file) ? (await import('./workbook.ts')).readXlsx(file, sheet) : readCsv(file);
}

const isComment = ({ cells }: GridRow): boolean =>
  /^(#|```)/.test(cells[0]!) && !isErrorValue(cells[0]!) && !cells.join().includes('@');

const rowList = (rows: GridRow[]): string =>
  `${rows
    .slice(0, 10)
    .map(({ row }) => row)
    .join(', ')}${rows.length > 10 ? ' and more' : ''}`;

function memberRows({ header, rows, separator }: Grid): GridRow[] {
  const repeatsHeader = ({ cells }: GridRow): boolean =>
    header !== undefined &&
    cells.every((cell, index) => !isFilled(cell) || cell.trim() === header[index]?.trim());
  const members = rows.filter((row) => !isComment(row) && !repeatsHeader(row));
  if (members.length > MAX_ROWS) throw tooManyRows();
  if (!members.length)
    throw new Refusal(header ? 'The file has headings, but no members.' : 'The file has no members.');
  const long = separator && header && members.find(({ cells }) => cells.slice(header.length).some(isFilled));
  if (long) {
    throw new Refusal(
      `Row ${long.row} has more cells than there are headings. Put quotes around any text that contains "${separator}".`,
    );
  }
  return members;
}

export async function readTable(
  file: Buffer,
  choices: TableChoices,
  fields: ProfileField[] = [],
): Promise<Table> {
  const grid = await readGrid(file, choices.sheet);
  const { header, notes, separator, sheet, sheets = [] } = grid;
  const members = memberRows(grid);
  const {
    columns,
    questions,
    notes: hints,
  } = readColumns(header ?? [], members, choices.columns ?? [], fields);

  const targets: (string | undefined)[] = [];
  for (const { index, target } of columns) targets[index] = target;
  const doubtful = separator ? members.filter((row) => checkQuotes(row, targets, separator)) : [];
  const comments = grid.rows.filter(isComment);
  const ignored = columns.filter(({ target }) => !target).map(nameOf);
  if (!header) notes.push('The file has no row of headings.');
  if (ignored.length) notes.push(`These columns are ignored: ${ignored.join(', ').slice(0, 500)}.`);
  notes.push(...hints);
  if (comments.length) notes.push(`These rows are skipped as comments: ${rowList(comments)}.`);
  if (doubtful.length)
    notes.push(
      `These rows have a cell of several lines with an address in it: ${rowList(doubtful)}. If that is another member, look for a stray quotation mark.`,
    );

  const used = columns.filter(({ target }) => target);
  const status = used.find(({ target }) => target === 'status');
  if (!status && choices.statuses?.length && !choices.columns?.length)
    questions.push('No column is taken for a status. Choose one (--column HEADING=status).');
  const { statuses = [], question } = status
    ? readStatuses(
        nameOf(status),
        members.map(({ cells }) => cells[status.index] ?? ''),
        choices.statuses ?? [],
      )
    : {};
  if (question) questions.push(question);
  const rows = members.map(({ row, cells }) => ({
    row,
    cells: Object.fromEntries(used.map(({ index, target }) => [target!, cells[index] ?? ''])),
  }));
  return { rows, notes, fields, reading: { columns, statuses, sheet, sheets, questions } };
}
