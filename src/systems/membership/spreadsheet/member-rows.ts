// Reads each row of a table as a member.
import { inField, Refusal } from '../../../base/refusal.ts';
import { tidy } from '../../../base/text.ts';
import { FIELD_PARSERS, type Member, type MemberFields, parseDay } from '../../members/member-fields.ts';
import type { ProfileField } from '../../members/profile-field.ts';
import { parseRoleName } from '../../members/role-fields.ts';
import { checkEnrollable, parseUid, UID_SIZES } from '../../sign-in/keyfob-uid.ts';
import { isErrorValue, isScientific, unguardCell, unwrapDigits } from './cells.ts';
import { type DateOrder, dottedOrder, orderShownBy, readDate } from './dates.ts';
import { targetOfField } from './field-columns.ts';
import { statusKey } from './status.ts';
import type { Table, TableRow } from './table.ts';

export const FOB_FORMATS = ['hex', 'hex-reversed', 'decimal', 'decimal-reversed'] as const;
export type FobFormat = (typeof FOB_FORMATS)[number];

/** What the file does not say for itself. */
export interface Spelling {
  dateOrder?: DateOrder;
  fobFormat?: FobFormat;
}

/** With what the file as a whole shows. */
export interface FileSpelling extends Spelling {
  dottedOrder: DateOrder;
  /** The values of the status column that mean "not a member". */
  endedStatuses: Set<string>;
}

export interface MemberRow {
  /** Undefined where the file has no such column, and null where the cell is empty. */
  fields: Partial<MemberFields> & { email: string };
  /** The profile fields, by key, as text that is still to be checked. */
  typed: Record<string, string | undefined>;
  roles?: Member['roles'];
  fobs: string[];
  /** Undefined where the file has no status column. */
  isMember?: boolean;
}

const LIST_SEPARATOR = /[,;|\n]/;

const mangled = (text: string): Refusal =>
  new Refusal(
    `The spreadsheet has turned this into "${text}". Format the column as text, and enter it again.`,
  );

export function spellingOf({ rows, reading }: Table, chosen: Spelling): FileSpelling {
  const dates = rows
    .flatMap(({ cells }) => [cells.joinDate ?? '', cells.leaveDate ?? ''])
    .filter(Boolean)
    .map((date) => tidy(date).slice(0, 60));
  const ended = reading.statuses.filter(({ meaning }) => meaning === 'not-a-member');
  const showsHex = rows.some(({ cells }) => /[A-DF:]/i.test(cells.fob ?? ''));
  return {
    dateOrder: chosen.dateOrder ?? orderShownBy(dates),
    dottedOrder: dottedOrder(dates, chosen.dateOrder),
    endedStatuses: new Set(ended.map(({ value }) => statusKey(value))),
    fobFormat: chosen.fobFormat ?? (showsHex ? 'hex' : undefined),
  };
}

function readFobs(cell: string, format: FobFormat | undefined): string[] {
  const whole = tidy(cell);
  const becameNumber = /^\d{1,3}([,.' ]\d{3})+$|^\d+[.,]\d{1,2}$|^\d{15}0+$/;
  const becameDate = /^\d+[ -](feb|dec)([ -]\d+)?$|^\d\d?([:/-])\d\d?\3\d+$|^\d{4}-\d\d-\d\d$/i;
  if (isScientific(whole) || becameNumber.test(whole) || becameDate.test(whole)) throw mangled(whole);
  return listed(cell).map((item) => {
    const text = unwrapDigits(item);
    if (!format && /^[\d ]+$/.test(text)) {
      throw new Refusal(`"${text}" could be hex or decimal. Choose the fob format (--fob-format).`);
    }
    const base = format?.startsWith('decimal') ? 'decimal' : 'hex';
    return checkEnrollable(
      parseUid(text, {
        base,
        byteOrder: format?.endsWith('reversed') ? 'reversed' : 'normal',
        sizes: UID_SIZES,
      }),
    );
  });
}

const listed = (cell: string): string[] => cell.split(LIST_SEPARATOR).map(tidy).filter(Boolean);

function readRoles(cell: string, known: Set<string>): Member['roles'] {
  const roles = listed(cell).map((item) => {
    const [, typed = item, until] = /^(.*?) ?\(until (.*)\)$/i.exec(item) ?? [];
    const name = parseRoleName(typed);
    // Never guessed: "wiki admin" must not make an admin.
    if (!known.has(name) && name.split(' ').every((word) => known.has(word))) {
      throw new Refusal(
        `"${name}" could be one new role or several. Put commas between roles, or add that role first.`,
      );
    }
    return { name, until: parseDay(until) };
  });
  if (roles.length > 100) throw new Refusal('List at most 100 roles.');
  return [...new Map(roles.map((role) => [role.name, role])).values()].filter(
    ({ name }) => name !== 'member',
  );
}

function readDigits(text: string): string {
  if (isScientific(text)) throw mangled(text);
  return unwrapDigits(text);
}

function readCell(cell: string): string {
  if (isErrorValue(tidy(cell)))
    throw new Refusal(
      `The spreadsheet has left the error "${tidy(cell)}" here. Correct the cell, or empty it.`,
    );
  // Export marks text that only looks like an error.
  return cell.startsWith("'") && isErrorValue(cell.slice(1)) ? cell.slice(1) : unguardCell(cell);
}

/** A refusal's `field` is the column at fault. */
export function readRow(
  { cells }: TableRow,
  { dateOrder, dottedOrder, fobFormat, endedStatuses }: FileSpelling,
  knownRoles: Set<string>,
  profileFields: ProfileField[],
): MemberRow {
  function read<Value>(column: string, parse: (text: string) => Value): Value | undefined {
    const cell = cells[column];
    return cell === undefined ? undefined : inField(column, () => parse(readCell(cell.trim())));
  }
  const givenName = read('givenName', FIELD_PARSERS.givenName);
  const prefix = read('familyPrefix', tidy) ?? '';
  const familyName = read('familyName', (text) => FIELD_PARSERS.familyName(`${prefix} ${text}`));
  const joined = [givenName, familyName].filter((part) => part !== undefined);
  const date = (text: string): string | null => readDate(tidy(text), dateOrder, dottedOrder);
  return {
    fields: {
      email: read('email', FIELD_PARSERS.email)!,
      name:
        cells.name === undefined && joined.length
          ? inField('givenName', () => FIELD_PARSERS.name(joined.join(' ')))
          : read('name', FIELD_PARSERS.name),
      givenName,
      familyName,
      username: read('username', FIELD_PARSERS.username),
      externalId: read('externalId', (text) => FIELD_PARSERS.externalId(readDigits(text))),
      joinDate: read('joinDate', date),
      leaveDate: read('leaveDate', date),
    },
    typed: Object.fromEntries(
      profileFields.map((field) => [
        field.key,
        read(targetOfField(field), field.type === 'phone' ? readDigits : tidy),
      ]),
    ),
    roles: read('roles', (text) => readRoles(text, knownRoles)),
    fobs: read('fob', (text) => readFobs(text, fobFormat)) ?? [],
    isMember: read('status', () => !endedStatuses.has(statusKey(cells.status!))),
  };
}
