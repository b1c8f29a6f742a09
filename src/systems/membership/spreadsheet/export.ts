import { stringify } from 'csv-stringify/sync';
import type { Member } from '../../members/member-fields.ts';
import type { ProfileField } from '../../members/profile-field.ts';
import { guardCell, isErrorValue } from './cells.ts';
import { headingOfField } from './field-columns.ts';

// A fob's number is enough to copy it, so none is exported. The column is here so that the file also serves as a template.
const HEADINGS = [
  'email',
  'name',
  'username',
  'roles',
  'external id',
  'join date',
  'leave date',
  'fob',
  'given name',
  'family name',
];

/** With a byte-order mark, without which Excel would not read it as UTF-8. */
export function membersAsCsv(members: Member[], fields: ProfileField[] = []): string {
  const rows = members.map((member) => {
    const { email, name, username, roles, externalId, joinDate, leaveDate, givenName, familyName } = member;
    const held = roles.map((role) => (role.until ? `${role.name} (until ${role.until})` : role.name));
    return [
      email,
      name,
      username,
      held.join(', '),
      externalId,
      joinDate,
      leaveDate,
      '',
      givenName,
      familyName,
      ...fields.map(({ key }) => member.fields[key]),
    ].map((cell) => (isErrorValue(cell ?? '') ? `'${cell}` : guardCell(cell ?? '')));
  });
  return stringify([[...HEADINGS, ...fields.map(headingOfField)], ...rows], {
    bom: true,
    record_delimiter: 'windows',
    quoted_match: /[;\t|]/,
  });
}
