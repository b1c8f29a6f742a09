// The admin's choices about an import, as its forms carry them.
import { sha256 } from '../../src/base/secrets.ts';
import type { RouteContext } from '../../src/http/context.ts';
import { field, ticked } from '../../src/http/forms.ts';
import type { ColumnChoice } from '../../src/systems/membership/spreadsheet/columns.ts';
import { DATE_ORDERS } from '../../src/systems/membership/spreadsheet/dates.ts';
import type { ImportPlan } from '../../src/systems/membership/spreadsheet/draft.ts';
import type { ImportOptions } from '../../src/systems/membership/spreadsheet/import.ts';
import { FOB_FORMATS } from '../../src/systems/membership/spreadsheet/member-rows.ts';
import { MEANINGS, type StatusChoice } from '../../src/systems/membership/spreadsheet/status.ts';
import { IGNORE } from '../../src/systems/membership/spreadsheet/targets.ts';

/** The choices that can be made before the file has been seen. */
export const spellingIn = (ctx: RouteContext): ImportOptions => ({
  dateOrder: DATE_ORDERS.find((order) => order === field(ctx, 'dateOrder')),
  fobFormat: FOB_FORMATS.find((format) => format === field(ctx, 'fobFormat')),
  replace: ticked(ctx, 'replace'),
});

export function choicesIn(ctx: RouteContext): ImportOptions {
  const sheet = field(ctx, 'sheet') || field(ctx, 'sheetShown') || undefined;
  const [columns, statuses] = [[] as ColumnChoice[], [] as StatusChoice[]];
  // Another sheet has other columns.
  for (const [name, value] of (sheet ?? '') === field(ctx, 'sheetShown') ? ctx.state.form : []) {
    const [, kind, index] = /^(column|meaning)-(\d{1,5})$/.exec(name) ?? [];
    const meaning = MEANINGS.find((one) => one === value);
    if (kind === 'column') columns.push([Number(index), value]);
    if (kind === 'meaning' && meaning) statuses.push([field(ctx, `status-${index}`), meaning]);
  }
  return { ...spellingIn(ctx), sheet, columns, statuses };
}

/** What `choicesIn` finds in a preview's form if nothing on it is changed. */
export const choicesShown = (
  { sheet, columns, statuses }: ImportPlan,
  options: ImportOptions,
): ImportOptions => ({
  ...options,
  sheet,
  columns: columns.map(({ index, target }) => [index, target ?? IGNORE]),
  statuses: statuses.flatMap(({ value, meaning }): StatusChoice[] => (meaning ? [[value, meaning]] : [])),
});

export const digestOf = ({
  dateOrder,
  fobFormat,
  replace,
  sheet,
  columns,
  statuses,
}: ImportOptions): string =>
  sha256(JSON.stringify([dateOrder, fobFormat, replace, sheet, columns, statuses])).toString('hex');
