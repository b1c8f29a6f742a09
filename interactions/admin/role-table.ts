// The "Who may use it" table on an app's page: what it shows, and what a posted one changes.
import { inField, Refusal } from '../../src/base/refusal.ts';
import type { Context } from '../../src/http/context.ts';
import { field, ticked } from '../../src/http/forms.ts';
import { fingerprintsOf } from '../../src/http/outdated-forms.ts';
import type { ClaimSet } from '../../src/systems/apps/claim-set.ts';
import type { Client } from '../../src/systems/apps/client.ts';
import { rolesLetIn } from '../../src/systems/apps/permissions.ts';
import {
  columnsFor,
  groupsField,
  parseGroups,
  type RoleRow,
  roleRows,
  type RowChange,
  sendsRoleNames,
} from '../../src/systems/apps/role-rows.ts';
import { roleName } from '../../src/systems/members/role-fields.ts';

export interface RoleTable {
  rows: RoleRow[];
  columns: { stay: boolean; groups: boolean };
  /** The app's own "Stay signed in" setting decides that column. */
  allStay: boolean;
  roleNames: boolean;
  /** The roles that are ticked to sign in, in the order that a form without the table saw them. */
  opening: string[];
}

const CELL = /^(roles|stay|groups):(.+)/s;
const CELL_LABELS: Record<string, string> = {
  roles: 'Who may use it',
  stay: 'May stay signed in',
  groups: 'Groups',
};

export function roleTable(client: Client, roles: string[], claimSets: ClaimSet[]): RoleTable {
  const everyoneFirst = ['member', ...roles.filter((name) => name !== 'member')];
  const rows = roleRows(client, everyoneFirst, claimSets);
  const opening = rolesLetIn(
    client,
    claimSets.filter(({ clientId }) => clientId !== null),
  );
  return {
    rows,
    columns: columnsFor(client),
    allStay: client.offline,
    roleNames: sendsRoleNames(rows),
    opening,
  };
}

/** Each cell that can be edited. One that is blank is false. */
function cellsOf({ rows, columns, allStay, roleNames }: RoleTable): Record<string, unknown> {
  const cells: Record<string, unknown> = {};
  for (const { role, signIn, stay, groups } of rows) {
    cells[`roles:${role}`] = signIn;
    if (columns.stay && !allStay) cells[`stay:${role}`] = stay;
    if (columns.groups) cells[groupsField(role)] = groups?.length === 0 ? false : groups;
  }
  return columns.groups ? { ...cells, roleNames } : cells;
}

/** For the form's `seen`. Blank cells are left out, so that a form with hundreds of roles can still be sent. */
export const filledCells = (table: RoleTable): object =>
  Object.fromEntries(Object.entries(cellsOf(table)).filter(([, value]) => value !== false));

/** A form from before there was a table has only `roles`. */
const hasTable = (ctx: Context): boolean => ticked(ctx, 'table');

/** What to compare with the posted `seen`. A cell that it does not name was blank, or not there yet. */
export function storedCells(ctx: Context, table: RoleTable): object {
  if (!hasTable(ctx)) return { roles: table.opening };
  const cells = cellsOf(table);
  const blanks = Object.fromEntries(Object.keys(cells).map((name) => [name, false]));
  ctx.state.form.set('seen', `${field(ctx, 'seen')}&${fingerprintsOf(blanks)}`);
  return cells;
}

export function cellLabel(name: string): string {
  const [, column, role] = CELL.exec(name) ?? [];
  if (column) return `${CELL_LABELS[column]} (${role})`;
  return name === 'roles' ? CELL_LABELS.roles! : 'Send role names as groups';
}

function refuseDeletedRoles({ state: { form } }: Context, { rows }: RoleTable): void {
  const cells = [...form.keys(), ...new URLSearchParams(form.get('seen') ?? '').keys()];
  const gone = [
    ...[...form.getAll('roles'), ...form.getAll('stay')].map(roleName),
    ...cells.flatMap((name) => CELL.exec(name)?.[2] ?? []),
  ].find((name) => !rows.some(({ role }) => role === name));
  if (gone === undefined) return;
  throw new Refusal(
    `Nothing is saved yet. There is no role called "${gone.slice(0, 60)}" any more, so its row is gone. Check the rest, and save again.`,
    { status: 409 },
  );
}

function postedGroups(ctx: Context, table: RoleTable, { role, groups }: RoleRow): string[] | undefined {
  const name = groupsField(role);
  if (!hasTable(ctx) || !table.columns.groups || !groups || !ctx.state.form.has(name)) return undefined;
  let wanted = inField(name, () => parseGroups(field(ctx, name)));
  if (ticked(ctx, 'roleNames') !== table.roleNames)
    wanted = table.roleNames ? wanted.filter((group) => group !== role) : [...new Set([...wanted, role])];
  const same = wanted.length === groups.length && wanted.every((group) => groups.includes(group));
  return same ? undefined : wanted;
}

/** Only the cells that differ from what is stored, so that nothing else is rewritten. */
export function postedChanges(ctx: Context, table: RoleTable): RowChange[] {
  refuseDeletedRoles(ctx, table);
  const [signingIn, staying] = ['roles', 'stay'].map((name) => ctx.state.form.getAll(name).map(roleName));
  const choosesStay = hasTable(ctx) && table.columns.stay && !table.allStay;
  return table.rows
    .map((row) => ({
      role: row.role,
      signIn: signingIn!.includes(row.role) === row.signIn ? undefined : !row.signIn,
      stay: !choosesStay || staying!.includes(row.role) === row.stay ? undefined : !row.stay,
      groups: postedGroups(ctx, table, row),
    }))
    .filter(({ signIn, stay, groups }) => (signIn ?? stay ?? groups) !== undefined);
}
