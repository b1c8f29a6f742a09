// Reads a CSV file: its encoding, separator and rows.
import { CsvError, parse } from 'csv-parse/sync';
import { Refusal } from '../../../base/refusal.ts';
import { decodeFile, UNREADABLE } from '../../../base/text-file.ts';
import {
  findStart,
  type Grid,
  type GridRow,
  HEADER_WITHIN,
  isFilled,
  looksLikeAddress,
  MAX_LINE_LENGTH,
  MAX_ROWS,
  tooManyRows,
} from './grid.ts';

const SEPARATORS = [',', ';', '\t', '|'];
const EMPTY_LINES_KEPT = 5;

function decode(bytes: Buffer): { text: string; notes: string[] } {
  const { text, encoding } = decodeFile(bytes, { allowLegacy: true });
  const legacy = encoding === 'Windows-1252';
  // Western European text has no long runs of accents. Other alphabets, misread, are nothing else.
  const garbled = legacy ? text.search(/\P{ASCII}{4}|[\x80-\x9f]/u) : text.indexOf(UNREADABLE);
  if (garbled >= 0) {
    const line = text.slice(0, garbled).split('\n').length;
    throw new Refusal(
      `Line ${line} has characters that are not ${legacy ? 'UTF-8 or Windows-1252' : encoding}. Save the file as "CSV UTF-8".`,
    );
  }
  return {
    text,
    notes: legacy ? ['The file is not UTF-8, so it was read as Windows-1252. Check any accents.'] : [],
  };
}

/** Without long runs of empty lines, of which a spreadsheet may save a million. `dropped` counts those above each line. */
function linesOf(text: string): { lines: string[]; dropped: number[] } {
  const [lines, dropped] = [[] as string[], [] as number[]];
  let [number, empty, addressed] = [0, 0, 0];
  for (const [line] of text.matchAll(/(?<=^|\n)[^\n]*/g)) {
    number++;
    if (line.length > MAX_LINE_LENGTH)
      throw new Refusal(`Line ${number} is longer than ${MAX_LINE_LENGTH} characters.`);
    empty = /^(?:[\s,;|]|"")*$/.test(line) ? empty + 1 : 0;
    if (empty > EMPTY_LINES_KEPT) continue;
    dropped.push(number - lines.push(line));
    if (line.includes('@')) addressed++;
    if (lines.length > 10 * MAX_ROWS || addressed > 2 * MAX_ROWS) throw tooManyRows();
  }
  return { lines, dropped };
}

/** The first rows, and the line on which each starts. A heading may have line breaks in it. */
function firstRows(lines: string[]): { line: number; text: string }[] {
  const rows = [];
  for (let line = 0; line < lines.length && rows.length < HEADER_WITHIN; line++) {
    const opens = /(^|[,;\t|])"[^",;\t|][^"]*$/.test(lines[line]!);
    const more = opens
      ? lines.slice(line + 1, line + 6).findIndex((next) => /^[^"@]*"([,;\t|]|$)/.test(next)) + 1
      : 0;
    rows.push({ line, text: lines.slice(line, line + more + 1).join(' ') });
    line += more;
  }
  return rows;
}

export function readCsv(bytes: Buffer): Grid {
  const { text, notes } = decode(bytes);
  const { lines, dropped } = linesOf(text);
  const first = firstRows(lines);
  const { index, way, headed } = findStart(
    first.map((row) => SEPARATORS.map((separator) => row.text.split(separator))),
  );
  const [start, separator] = [first[index]!.line, SEPARATORS[way]!];
  const rows: GridRow[] = [];
  let [count, nextLine] = [index, start];
  const nextRow = (): number => ++count + (dropped[nextLine] ?? 0);
  try {
    parse(lines.slice(start).join('\n'), {
      delimiter: separator,
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
      // Spaces around a quoted cell would otherwise make its quotes part of the text.
      trim: true,
      on_record: (cells: string[], read) => {
        const row = nextRow();
        nextLine = start + read.lines;
        if (cells.some(isFilled) && rows.push({ row, cells }) > 2 * MAX_ROWS) throw tooManyRows();
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new Refusal(`Row ${nextRow()} has a quotation mark that is out of place or never closed.`);
  }
  return { header: headed ? rows.shift()?.cells : undefined, rows, notes, separator };
}

/**
 * A stray quotation mark makes one cell of the rows below it. But a note may well have a second line
 * with an address, so an ignored cell is refused only if that line is laid out like a row.
 * Returns true where it could be either.
 */
export function checkQuotes(
  { row, cells }: GridRow,
  targets: (string | undefined)[],
  separator: string,
): boolean {
  let doubtful = false;
  for (const [index, cell] of cells.entries()) {
    if (!cell.includes('\n')) continue;
    for (const line of cell.split('\n').slice(1)) {
      if (!line.includes('@') || !line.includes(separator)) continue;
      const addressInPlace = looksLikeAddress(line.split(separator)[targets.indexOf('email')]);
      if (targets[index] || (addressInPlace && !line.includes(`${separator} `)))
        throw new Refusal(`Row ${row} has a quotation mark that is not closed on that row.`);
      doubtful ||= addressInPlace;
    }
  }
  return doubtful;
}
