// Second thoughts about what a heading suggests, from the other columns and from the contents.
import { isDate } from './dates.ts';
import { type Column, type GridRow, isFilled } from './grid.ts';
import { isEnded, saysStanding } from './status.ts';
import { isCoreHeading, plain } from './targets.ts';

const SURNAME = /^((v[ao]n|de[lnr]?|d[aiu]|dos|l[ae]|te[nr]?|zu[mr]?|[ae]l|['’]t) )*[^\s,]+$/i;

export const filledIn = ({ index }: Column, rows: GridRow[]): string[] =>
  rows.map(({ cells }) => cells[index] ?? '').filter(isFilled);

/** Beside only a surname, "Name" is the given name, unless it holds both. Beside a given name it may be surnames. */
export function splitName(columns: Column[], open: Column[], rows: GridRow[]): void {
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
  if (whole.length * 2 >= both.length) return;
  if (part.target === 'familyName') {
    name.target = 'givenName';
    return;
  }
  const names = filledIn(name, rows);
  const longer = names.filter((cell) => !SURNAME.test(cell.trim())).length;
  // In these languages it is the usual heading for a surname, so a few double ones prove nothing.
  const usual = /vorname|prenom|voornaam/.test(plain(part.heading));
  if (usual ? longer * 2 < names.length : !longer) name.target = 'familyName';
}

/** Returns the columns such as "Expired" that hold dates, and so become the leave date. */
export function checkStatuses(open: Column[], rows: GridRow[]): Column[] {
  const dated: Column[] = [];
  for (const column of open.filter(({ target }) => target === 'status')) {
    const cells = filledIn(column, rows);
    const first = cells.slice(0, 200);
    // It is also the state in a postal address.
    if (plain(column.heading) === 'estado' && !cells.some(saysStanding)) column.target = undefined;
    if (isEnded(column.heading) && first.filter(isDate).length * 2 > first.length) {
      column.target = 'leaveDate';
      dated.push(column);
    }
  }
  return dated;
}

/** Of two columns that mean the same, one with a core heading wins. */
export function preferCoreHeadings(open: Column[]): void {
  const core = open.filter(({ target, heading }) => target && isCoreHeading(heading));
  for (const column of open)
    if (!core.includes(column) && core.some(({ target }) => target === column.target))
      column.target = undefined;
}
