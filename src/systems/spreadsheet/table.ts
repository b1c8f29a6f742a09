// Finds the table in a CSV file: its encoding, separator, header row and columns.
import { CsvError, parse } from 'csv-parse/sync';
import { Refusal } from '../refusal.ts';
import { printableLine } from '../text.ts';
import { decodeFile, UNREADABLE } from '../text-file.ts';

const MAX_ROWS = 100_000;
export const MAX_FILE_BYTES = 20 * 2 ** 20;
const MAX_LINE_LENGTH = 20_000;
const HEADER_WITHIN = 50;
const SEPARATORS = [',', ';', '\t', '|'];

const HEADINGS = {
  email: /^(member|primary|contact)?(e?mail|courriel)(addr|add?resse?)?$/,
  name: /^(full|display|real|member)?name$/,
  firstName: /^((first|given|fore)names?|vorname|prenom)$/,
  lastName: /^(last|family|sur|nach)name$/,
  username: /^(user(name)?|login(name)?|nick(name)?|handle)$/,
  roles: /^(roles?|groups?)$/,
  externalId: /^((ext(ernal)?|member(ship)?)(id|no|nr|num|number|ref)|id)$/,
  joinDate: /^((date)?(of)?(join(ed|ing)?|start(ed)?)(date|on|at)?|membersince)$/,
  leaveDate: /^((date)?(of)?(leave|leaving|left|end(ed)?|expiry|expires)(date|on|at)?|lastday)$/,
  fob: /^((key)?fobs?|rfid(tag|card)?)(u?id|no|number|code)?$/,
};

export type Column = keyof typeof HEADINGS;

export interface TableRow {
  /** As a spreadsheet numbers it. */
  row: number;
  cells: Partial<Record<Column, string>>;
}

export interface Table {
  rows: TableRow[];
  /** Each column's heading, as the file has it. */
  headings: Partial<Record<Column, string>>;
  notes: string[];
}

function columnFor(heading: string): Column | undefined {
  const plain = heading
    .slice(0, 100)
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\(.*\)|[^a-z]/g, '');
  return (Object.keys(HEADINGS) as Column[]).find((column) => HEADINGS[column].test(plain));
}

// An address such as e@mail.co is not a heading, whatever its letters spell.
const columnsIn = (cells: string[]): (Column | undefined)[] =>
  cells.map((cell) => (cell.includes('@') ? undefined : columnFor(cell)));

function split(text: string, delimiter: string): string[][] {
  // Spaces around a quoted cell would otherwise make its quotes part of the text.
  const options = {
    delimiter,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
    trim: true,
  };
  return parse(text, options);
}

function decode(bytes: Buffer): { text: string; notes: string[] } {
  if (bytes.length > MAX_FILE_BYTES)
    throw new Refusal('The file is larger than 20 MB. Split it.', { status: 413 });
  if (/^(504b0304|d0cf11e0)/.test(bytes.toString('hex', 0, 4))) {
    throw new Refusal('This is a spreadsheet workbook. Open it, and save it as CSV.');
  }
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

const tooManyRows = (): Refusal =>
  new Refusal(`The file has more than ${MAX_ROWS.toLocaleString('en')} rows. Split it.`, { status: 413 });

/** The line that names the most columns, one of them email, and the separator that shows them. */
function findHeader(lines: string[]): { line: number; separator: string } {
  let best = { line: 0, separator: '', named: 0 };
  for (const [line, text] of lines.slice(0, HEADER_WITHIN).entries()) {
    if (best.named && text.includes('@')) break;
    for (const separator of SEPARATORS) {
      const columns = columnsIn(text.split(separator));
      const named = columns.includes('email') ? columns.filter(Boolean).length : 0;
      if (named > best.named) best = { line, separator, named };
    }
  }
  if (!best.named) throw new Refusal('No column is headed "email". Put a row of headings above the members.');
  return best;
}

function recordsOf(text: string): { records: string[][]; firstRow: number; separator: string } {
  const lines = text.split('\n', 10 * MAX_ROWS + 1);
  if (
    lines.length > 10 * MAX_ROWS ||
    lines.filter((line) => line.includes('@')).length > MAX_ROWS + HEADER_WITHIN
  )
    throw tooManyRows();
  const long = lines.findIndex((line) => line.length > MAX_LINE_LENGTH);
  if (long >= 0) throw new Refusal(`Line ${long + 1} is longer than ${MAX_LINE_LENGTH} characters.`);
  const { line, separator } = findHeader(lines);
  try {
    return { records: split(lines.slice(line).join('\n'), separator), firstRow: line + 1, separator };
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new Refusal(
      `Row ${line + Number(error.records) + 1} has a quotation mark that is out of place or never closed.`,
    );
  }
}

export function readTable(bytes: Buffer): Table {
  const { text, notes } = decode(bytes);
  const { records, firstRow, separator } = recordsOf(text);
  const header = records[0]!.map((heading) => heading.trim());
  const columns = columnsIn(header);

  const headings: Table['headings'] = {};
  for (const [index, column] of columns.entries()) {
    if (column && headings[column]) {
      throw new Refusal(
        printableLine(
          `The columns "${headings[column]}" and "${header[index]}" mean the same. Rename or delete one.`,
        ),
      );
    }
    if (column) headings[column] = header[index];
  }
  const ignored = header.filter((heading, index) => heading && !columns[index]);
  if (ignored.length)
    notes.push(`These columns are ignored: ${printableLine(ignored.join(', ').slice(0, 500))}.`);

  const rows: TableRow[] = [];
  for (const [index, record] of records.entries()) {
    const row = firstRow + index;
    const filled = record.filter((cell) => cell.trim());
    const isComment = /^(#|```)/.test(record[0]!) && !record.join().includes('@');
    const isHeader = record[columns.indexOf('email')]?.trim() === headings.email;
    if (!filled.length || isComment || isHeader) continue;
    if (record.slice(header.length).some((cell) => cell.trim())) {
      throw new Refusal(
        `Row ${row} has more cells than there are headings. Put quotes around any text that contains "${separator}".`,
      );
    }
    const swallowsRows = (cell: string): boolean =>
      cell.includes('\n') &&
      cell
        .split('\n')
        .slice(1)
        .some((line) => line.includes('@') && line.includes(separator));
    if (filled.some(swallowsRows))
      throw new Refusal(`Row ${row} has a quotation mark that is not closed on that row.`);
    const cells = columns.flatMap((column, place): [Column, string][] =>
      column ? [[column, record[place] ?? '']] : [],
    );
    if (rows.push({ row, cells: Object.fromEntries(cells) }) > MAX_ROWS) throw tooManyRows();
  }
  if (!rows.length) throw new Refusal('The file has headings, but no members.');
  return { rows, headings, notes };
}
