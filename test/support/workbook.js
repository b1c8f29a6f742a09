import { zipSync } from 'fflate';

const MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"';
const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

function cellXml(value, at, strings) {
  if (value === '') return `<c r="${at}" s="0"/>`;
  if (value instanceof Date) return `<c r="${at}" s="1"><v>${value / 86_400_000 + 25_569}</v></c>`;
  if (typeof value === 'number') return `<c r="${at}"><v>${value}</v></c>`;
  if (value.error) return `<c r="${at}" t="e"><f>NA()</f><v>${value.error}</v></c>`;
  if (value.formula) return `<c r="${at}"><f>${value.formula}</f><v></v></c>`;
  return `<c r="${at}" t="s"><v>${strings.push(value) - 1}</v></c>`;
}

/** An .xlsx file. Each sheet is rows of text, numbers, dates, `{ error }` and `{ formula }`; or the XML of its rows. */
export function workbook(sheets) {
  const strings = [];
  const names = Object.keys(sheets);
  const rowXml = (cells, index) =>
    `<row r="${index + 1}">${cells.map((cell, column) => cellXml(cell, String.fromCharCode(65 + column) + (index + 1), strings)).join('')}</row>`;
  const parts = {};
  for (const [index, rows] of Object.values(sheets).entries()) {
    const xml = typeof rows === 'string' ? rows : rows.map(rowXml).join('');
    parts[`xl/worksheets/sheet${index}.xml`] =
      `<worksheet ${MAIN} xmlns:r="${RELATIONS}"><sheetData>${xml}</sheetData></worksheet>`;
  }
  const listed = names.map(
    (name, index) => `<sheet name="${name}" sheetId="${index + 1}" r:id="s${index}"/>`,
  );
  const related = names.map(
    (_, index) =>
      `<Relationship Id="s${index}" Type="${RELATIONS}/worksheet" Target="worksheets/sheet${index}.xml"/>`,
  );
  return zip({
    ...parts,
    'xl/workbook.xml': `<workbook ${MAIN} xmlns:r="${RELATIONS}"><sheets>${listed.join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${related.join('')}<Relationship Id="f" Type="${RELATIONS}/styles" Target="styles.xml"/></Relationships>`,
    'xl/styles.xml': `<styleSheet ${MAIN}><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>`,
    'xl/sharedStrings.xml': `<sst ${MAIN}>${strings.map((text) => `<si><t>${text}</t></si>`).join('')}</sst>`,
  });
}

export const zip = (parts) =>
  Buffer.from(
    zipSync(Object.fromEntries(Object.entries(parts).map(([name, text]) => [name, Buffer.from(text)])), {
      level: 1,
    }),
  );
