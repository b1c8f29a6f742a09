// Reads one sheet of an .xlsx file as text. Loaded only when there is one to read.
import readWorkbook from 'read-excel-file/universal';
import { Refusal } from '../../../base/refusal.ts';
import { printableLine } from '../../../base/text.ts';
import {
  findStart,
  type Grid,
  type GridRow,
  HEADER_WITHIN,
  isFilled,
  looksLikeAddress,
  MAX_FILE_BYTES,
  MAX_LINE_LENGTH,
} from './grid.ts';
import { targetFor } from './targets.ts';
import { checkedWorkbook, damagedWorkbook } from './workbook-parts.ts';

const tooLarge = (): Refusal =>
  new Refusal(
    'Unpacked, the workbook is larger than 20 MB or spans more than 10 million cells. Empty rows count if they are formatted: delete all rows below the last member, or save the sheet as CSV. Split a list that really is this long.',
    { status: 413 },
  );

/** A spreadsheet keeps 15 digits. A longer number has lost some, and is written so as to show that. */
function numberAsText(stored: string): string {
  const number = Number(Number(stored).toPrecision(15));
  return Math.abs(number) < 1e15 ? String(number) : number.toExponential().toUpperCase();
}

function cellAsText(cell: unknown): string {
  if (cell instanceof Date) return Number.isNaN(cell.getTime()) ? '#NUM!' : cell.toISOString().slice(0, 10);
  if (typeof cell === 'boolean') return cell ? 'TRUE' : 'FALSE';
  return typeof cell === 'string' ? cell : '';
}

function rowsOf(data: unknown[][]): GridRow[] {
  const rows: GridRow[] = [];
  let size = 0;
  for (const [index, values] of data.entries()) {
    if (values.every((value) => value === null)) continue;
    const cells = values.map(cellAsText);
    // Cells can share one stored text, so there may be far more of it than was unpacked.
    const length = cells.reduce((sum, cell) => sum + cell.length, 0);
    if (length > MAX_LINE_LENGTH)
      throw new Refusal(`Row ${index + 1} is longer than ${MAX_LINE_LENGTH} characters.`);
    if ((size += length) > MAX_FILE_BYTES) throw tooLarge();
    if (cells.some(isFilled)) rows.push({ row: index + 1, cells });
  }
  return rows;
}

/** Without `wanted`, the first sheet that is a list of addresses. */
export async function readXlsx(file: Buffer, wanted?: string): Promise<Grid> {
  const checked = checkedWorkbook(file, MAX_FILE_BYTES);
  if (!checked) throw tooLarge();
  const all = await readWorkbook(new Blob([checked]), { parseNumber: numberAsText, trim: false }).catch(
    () => {
      throw damagedWorkbook();
    },
  );
  // A sheet that is only a chart has no data.
  const tables = all.filter(({ data }) => data?.length);
  const sheets = tables.map(({ sheet }) => sheet);
  const quoted = (names: string[]): string => printableLine(names.map((name) => `"${name}"`).join(', '));
  const withAddresses = (least: number): (typeof tables)[number] | undefined =>
    tables.find(
      ({ data }) =>
        data.slice(0, 1000).filter((row) => row.some((cell) => looksLikeAddress(cellAsText(cell)))).length >=
        least,
    );
  const withHeading = tables.find(({ data }) =>
    data
      .slice(0, HEADER_WITHIN)
      .some((row, index) =>
        row.some(
          (cell, column) =>
            targetFor(cellAsText(cell)) === 'email' &&
            looksLikeAddress(cellAsText(data[index + 1]?.[column])),
        ),
      ),
  );
  const chosen = wanted
    ? tables.find(({ sheet }) => sheet.trim().toLowerCase() === wanted.trim().toLowerCase())
    : (withHeading ?? withAddresses(2) ?? withAddresses(1) ?? tables[0]);
  if (!tables.length) throw new Refusal('The workbook is empty.');
  if (!chosen) throw new Refusal(`The workbook has no such sheet. It has ${quoted(sheets)}.`);

  const rows = rowsOf(chosen.data);
  const { index, headed } = findStart(rows.slice(0, HEADER_WITHIN).map(({ cells }) => [cells]));
  const others = sheets.filter((name) => name !== chosen.sheet);
  return {
    header: headed ? rows[index]?.cells : undefined,
    rows: rows.slice(headed ? index + 1 : index),
    notes: others.length
      ? [`Only the sheet ${quoted([chosen.sheet])} is read, not ${quoted(others)} (--sheet).`]
      : [],
    sheet: chosen.sheet,
    sheets,
  };
}
