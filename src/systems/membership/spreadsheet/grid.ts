// What CSV files and workbooks have in common: rows of text, their limits, and a row of headings.
import { Refusal } from '../../../base/refusal.ts';
import { targetFor } from './targets.ts';

export const MAX_ROWS = 100_000;
export const MAX_COLUMNS = 1000;
export const MAX_FILE_BYTES = 20 * 2 ** 20;
export const MAX_LINE_LENGTH = 20_000;
export const HEADER_WITHIN = 50;

export interface GridRow {
  /** As a spreadsheet numbers it. */
  row: number;
  cells: string[];
}

export interface Grid {
  /** Undefined where the file starts with its members. */
  header?: string[];
  /** Those below the header that are not empty. */
  rows: GridRow[];
  notes: string[];
  /** Of a CSV file. */
  separator?: string;
  /** Of a workbook: the sheet that was read, and all of them. */
  sheet?: string;
  sheets?: string[];
}

export const tooManyRows = (): Refusal =>
  new Refusal(`The file has more than ${MAX_ROWS.toLocaleString('en')} rows. Split it.`, { status: 413 });

export const isFilled = (cell: string | undefined): boolean => Boolean(cell?.trim());

export const looksLikeAddress = (cell = ''): boolean =>
  cell.length < 500 && /^([^@<>]*<)?[^\s@,;|<>/]+@[^\s@,;|<>]+\.[^\s@,;|<>]+>?$/.test(cell.trim());

export function letterOf(index: number): string {
  return (index < 26 ? '' : letterOf(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
}

/**
 * Where the table starts among a file's first rows. Each row comes split in one or more ways, and `way`
 * is the one that shows the columns.
 */
export function findStart(rows: string[][][]): { index: number; way: number; headed: boolean } {
  const candidates = rows.flatMap((ways, index) =>
    ways.map((cells, way) => {
      const named = cells.map(targetFor).filter(Boolean);
      const [filled, addressed] = [cells.filter(isFilled).length, cells.some(looksLikeAddress)];
      return { index, way, named, filled, addressed };
    }),
  );
  type Candidate = (typeof candidates)[number];
  const best = (some: Candidate[]): Candidate | undefined =>
    some.toSorted((a, b) => b.named.length - a.named.length || b.filled - a.filled)[0];
  const addressAfter = (index: number): Candidate | undefined =>
    candidates.find((one) => one.addressed && one.index > index);

  // A title may hold an address too, so known headings are looked for first.
  for (const isHeader of [
    ({ named }: Candidate) => named.includes('email'),
    ({ named, addressed }: Candidate) => named.length > 1 && !addressed,
  ]) {
    const first = candidates.find(isHeader);
    const end = (first && addressAfter(first.index)?.index) ?? Infinity;
    const header = best(candidates.filter((one) => one.index < end && isHeader(one)));
    if (header) return { ...header, headed: true };
  }
  const member = addressAfter(-1);
  if (!member) return { index: 0, way: 0, ...best(candidates), headed: true };
  const above = candidates.filter(
    ({ index, way, filled }) => index < member.index && way === member.way && filled * 2 > member.filled,
  );
  const header = best(above.reverse());
  return { ...(header ?? member), headed: Boolean(header) };
}

export interface Column {
  index: number;
  letter: string;
  heading: string;
  sample: string;
  /** Undefined where it is ignored. */
  target?: string;
}
