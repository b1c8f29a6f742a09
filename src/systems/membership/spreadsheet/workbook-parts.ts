// Unpacks an .xlsx file and measures it, before the library that reads it is given anything.
import { Unzip, UnzipInflate, zipSync } from 'fflate';
import { Refusal } from '../../../base/refusal.ts';

// Each byte can unpack to about a thousand, so this bounds how far a limit is overshot.
const STEP = 4096;
const MAX_PARTS = 2000;

export const damagedWorkbook = (): Refusal =>
  new Refusal('This is not an .xlsx workbook, or it is damaged. Open it, and save it as CSV or as .xlsx.');

/** Undefined past the limit. It counts what really comes out, because the sizes that a zip file states may lie. */
function unpack(file: Buffer, limit: number): Map<string, Uint8Array[]> | undefined {
  const parts = new Map<string, Uint8Array[]>();
  let [size, count, unfinished] = [0, 0, 0];
  const zip = new Unzip((entry) => {
    if (++count > MAX_PARTS) throw damagedWorkbook();
    if (!/\.xml(\.rels)?$/.test(entry.name)) return;
    const chunks: Uint8Array[] = [];
    parts.set(entry.name, chunks);
    unfinished++;
    entry.ondata = (error, chunk, final) => {
      if (error) throw error;
      size += chunk.length;
      chunks.push(chunk);
      if (final) unfinished--;
    };
    entry.start();
  });
  zip.register(UnzipInflate);
  try {
    for (let at = 0; at < file.length && size <= limit; at += STEP)
      zip.push(file.subarray(at, at + STEP), at + STEP >= file.length);
  } catch {
    throw damagedWorkbook();
  }
  if (size > limit) return undefined;
  if (unfinished) throw damagedWorkbook();
  return parts;
}

/** The library would read an error, or a formula that was never worked out, as an empty cell. */
const withErrorsAsText = (xml: string): string =>
  xml
    .replace(/(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']/g, '$1"str"')
    .replace(
      /<c (r="\w+")(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*<\/f>(?:<v ?\/>|<v><\/v>)?<\/c>/g,
      '<c $1 t="str"><v>#CALC!</v></c>',
    );

const withoutEmptyCells = (xml: string): string =>
  xml
    .replace(/<(?:\w+:)?c\s[^<>]*\/>/g, '')
    .replace(/<(?:\w+:)?row\s[^<>]*(?:\/>|>\s*<\/(?:\w+:)?row>)/g, '');

/** The library fills in every cell up to the last row and column, however few of them the file holds. */
function cellsSpanned(xml: string): number {
  let [rows, columns] = [0, 1];
  for (const [, reference] of xml.matchAll(/(?<!\sxmlns)[\s:"']r\s*=\s*["']([^"'<]*)(?=[^<]{0,2000}>)/g)) {
    const [, letters, digits] = /^([A-Z]{0,3})(\d{1,7})$/.exec(reference!) ?? [];
    if (!digits) throw damagedWorkbook();
    rows = Math.max(rows, Number(digits));
    columns = Math.max(
      columns,
      [...letters!].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0),
    );
  }
  // A row costs as much as several cells.
  return rows * (columns + 4);
}

/** The workbook packed again, as the library is to see it. Undefined if it unpacks to more than `limit` bytes. */
export function checkedWorkbook(file: Buffer, limit: number): Uint8Array<ArrayBuffer> | undefined {
  const parts = unpack(file, limit);
  if (!parts) return undefined;
  if (parts.has('content.xml'))
    throw new Refusal(
      'This is an OpenDocument file (.ods), which cannot be read. Open it, and save it as CSV or as .xlsx.',
    );
  let cells = 0;
  const checked = [...parts].map(([name, chunks]): [string, Buffer] => {
    const bytes = Buffer.concat(chunks);
    if (!bytes.includes('sheetData')) return [name, bytes];
    const xml = withoutEmptyCells(withErrorsAsText(bytes.toString()));
    cells += cellsSpanned(xml);
    return [name, Buffer.from(xml)];
  });
  return cells > limit / 2 ? undefined : zipSync(Object.fromEntries(checked), { level: 0 });
}
