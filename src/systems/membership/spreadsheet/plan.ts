// Works out what importing each row would change.
import { randomUUID } from 'node:crypto';
import { DAY } from '../../../base/clock.ts';
import { inField, Refusal } from '../../../base/refusal.ts';
import {
  formerlyAt,
  type History,
  type Identifier,
  IDENTIFIERS,
  isOutdatedAddress,
  keptAddressWarning,
  reusedIdentifiers,
  reuseWarning,
  SEVERAL_HAD_ADDRESS,
} from '../../members/identifiers.ts';
import {
  changesBetween,
  checkDates,
  fieldLabel,
  type Member,
  MEMBER_FIELDS,
  riskToAdmin,
} from '../../members/member-fields.ts';
import { type FieldValues, parseFieldChanges, type ProfileField } from '../../members/profile-field.ts';
import { MAX_FOBS } from '../../sign-in/keyfobs.ts';
import { targetOfField } from './field-columns.ts';
import type { MemberRow } from './member-rows.ts';

export interface Change {
  row: number;
  /** Undefined for a new member. */
  before?: Member;
  after: Member;
  /** The profile fields that change. */
  values: FieldValues;
  rolesGranted: Member['roles'];
  rolesRevoked: string[];
  /** Hashes, in hex. */
  fobsAdded: string[];
}

/** What the database has on some rows. */
export interface Existing {
  members: Map<string, Member>;
  /** Who has each address, external id and username, by `keyOf`, and each fob, by `fob HASH`. */
  owners: Map<string, string>;
  history: History;
  /** The hash, in hex, of each UID in the rows. */
  fobHashes: Map<string, string>;
  fobCounts: Map<string, number>;
}

export const keyOf = (field: Identifier, value: string): string =>
  `${field} ${field === 'username' ? value.toLowerCase() : value}`;

const newMember = (email: string): Member => ({
  id: randomUUID(),
  email,
  emailVerified: false,
  name: null,
  givenName: null,
  familyName: null,
  fallbackUsername: '',
  updatedAt: 0,
  username: null,
  externalId: null,
  joinDate: null,
  leaveDate: null,
  disabled: false,
  fields: {},
  roles: [],
});

export class Planner {
  /** About former addresses and retired identifiers, on rows that change nothing too. */
  readonly warnings: string[] = [];
  /** The row that takes each address, external id, username and fob that nobody had. */
  readonly #claimedOn = new Map<string, number>();
  /** The row of each existing member. */
  readonly #rowOf = new Map<string, number>();
  readonly #replace: boolean;
  readonly #today: string;
  readonly #profileFields: ProfileField[];
  /** Rows that are not members, and never were. */
  skipped = 0;

  /** With `replace`, an empty cell clears its field, and roles that are not listed are taken away. */
  constructor(replace: boolean, today: string, profileFields: ProfileField[]) {
    this.#profileFields = profileFields;
    this.#today = today;
    this.#replace = replace;
  }

  /** Undefined when the row changes nothing. */
  plan(
    row: number,
    { fields, typed, roles, fobs, isMember }: MemberRow,
    existing: Existing,
  ): Change | undefined {
    const { history } = existing;
    const before = this.#match(fields, existing);
    const after = { ...(before ?? newMember(fields.email)) };
    if (before) this.#rowOf.set(before.id, row);
    if (isMember === false) {
      if (before) return this.#leave(row, before, fields.leaveDate);
      this.#claimedOn.set(keyOf('email', fields.email), row);
      this.skipped++;
      return undefined;
    }
    for (const field of MEMBER_FIELDS) {
      const value = fields[field];
      if (value || (value === null && this.#replace)) Object.assign(after, { [field]: value });
    }
    const warn = (warning: string): void => void this.warnings.push(`Row ${row}: ${warning}`);
    if (before && before.email !== fields.email) {
      // Only an external id can show that an address is meant to change.
      const byExternalId = Boolean(before.externalId) && before.externalId === fields.externalId;
      if (!byExternalId || isOutdatedAddress(history, before, fields.email)) {
        after.email = before.email;
        warn(keptAddressWarning(fields.email, before));
      }
    }
    checkDates(after);
    if (isMember && this.#isPast(after.leaveDate))
      warn(
        `${after.email} left on ${after.leaveDate}. A status does not bring anyone back: change the leave date.`,
      );
    const claim = (key: string, field: string): boolean => this.#claim(key, field, row, after.id, existing);
    for (const field of IDENTIFIERS) if (after[field]) claim(keyOf(field, after[field]), field);
    const fobsAdded = fobs
      .map((uid) => existing.fobHashes.get(uid)!)
      .filter((hash) => claim(`fob ${hash}`, 'fob'));
    if (fobsAdded.length + (existing.fobCounts.get(after.id) ?? 0) > MAX_FOBS) {
      throw new Refusal(`A member can have ${MAX_FOBS} fobs.`, { field: 'fob' });
    }

    const held = before?.roles ?? [];
    const rolesGranted = (roles ?? []).filter(({ name, until }) => {
      const current = held.find((role) => role.name === name);
      // A bare name does not quietly renew an induction that has lapsed.
      return !current || (current.until !== until && (until !== null || this.#replace));
    });
    const unlisted = held
      .map(({ name }) => name)
      .filter((name) => !roles?.some((role) => role.name === name));
    const rolesRevoked = roles && this.#replace ? unlisted : [];

    const values: FieldValues = {};
    for (const field of this.#profileFields.filter(({ key }) => typed[key] || this.#replace))
      Object.assign(
        values,
        inField(targetOfField(field), () => parseFieldChanges([field], typed, after.fields)),
      );

    const edited = !before || Object.keys({ ...changesBetween(before, after), ...values }).length > 0;
    const changed = edited || rolesGranted.length + rolesRevoked.length + fobsAdded.length > 0;
    if (!changed) return undefined;

    for (const field of reusedIdentifiers(history, before, after)) warn(reuseWarning(field, after));
    if (before?.email === fields.email && !(fields.externalId && before.externalId)) {
      for (const { email } of formerlyAt(history, existing.members, fields))
        warn(`${fields.email} was once the address of ${email}. This row changes the member who has it now.`);
    }
    return { row, before, after, values, rolesGranted, rolesRevoked, fobsAdded };
  }

  #isPast(day: string | null | undefined): boolean {
    return Boolean(day && day < this.#today);
  }

  /** Ends a membership, and takes nothing else from the row. The leave date is its last day, so must be past. */
  #leave(row: number, before: Member, given: string | null | undefined): Change | undefined {
    if (this.#isPast(before.leaveDate)) return undefined;
    const leaveDate = this.#isPast(given)
      ? given!
      : new Date(Date.parse(this.#today) - DAY).toISOString().slice(0, 10);
    const joinDate = before.joinDate && before.joinDate > leaveDate ? leaveDate : before.joinDate;
    const after = { ...before, joinDate, leaveDate };
    return { row, before, after, values: {}, rolesGranted: [], rolesRevoked: [], fobsAdded: [] };
  }

  /** By external id first, so that an address can change. Then by address, and then by former address. */
  #match(fields: MemberRow['fields'], { members, owners, history }: Existing): Member | undefined {
    const { email, externalId } = fields;
    const externalKey = keyOf('externalId', externalId ?? '');
    const field = owners.has(externalKey) || this.#claimedOn.has(externalKey) ? 'externalId' : 'email';
    const key = field === 'email' ? keyOf('email', email) : externalKey;
    const owner = members.get(owners.get(key) ?? '');
    const [member, another] = owner ? [owner] : formerlyAt(history, members, fields);
    if (another) throw new Refusal(SEVERAL_HAD_ADDRESS, { field: 'email' });
    const earlier = this.#claimedOn.get(key) ?? this.#rowOf.get(member?.id ?? '');
    if (earlier) {
      const why = member && !owner ? ', who used to have this address' : '';
      throw new Refusal(`This is the same member as on row ${earlier}${why}.`, { field });
    }
    if (member?.externalId && externalId && member.externalId !== externalId && !this.#replace) {
      throw new Refusal(
        `The member with this address has the external id "${member.externalId}". Correct it, or choose to replace (--replace).`,
        { field: 'externalId' },
      );
    }
    return member;
  }

  /** True if nobody had it before. */
  #claim(key: string, field: string, row: number, id: string, { members, owners }: Existing): boolean {
    const [owner, earlier] = [owners.get(key), this.#claimedOn.get(key)];
    if (owner === id || earlier === row) return false;
    if (owner || earlier) {
      const holder = owner ? (members.get(owner)?.email ?? 'another member') : `the member on row ${earlier}`;
      throw new Refusal(`This already belongs to ${holder}.`, { field });
    }
    this.#claimedOn.set(key, row);
    return true;
  }
}

const describeEdit = (label: string, from: string | null, to: string | null): string =>
  `${label}: ${from === null ? '' : `${from} → `}${to ?? '(empty)'}`;

/** A change in words, such as `name: Ada → Ada L` or `role +laser`. */
export function describeChange({
  before,
  after,
  values,
  rolesGranted,
  rolesRevoked,
  fobsAdded,
}: Change): string[] {
  const edits = Object.entries(changesBetween(before ?? newMember(after.email), after));
  return [
    ...edits.map(([field, { from, to }]) => describeEdit(fieldLabel(field), from, to)),
    ...Object.entries(values).map(([key, to]) => describeEdit(key, before?.fields[key] ?? null, to)),
    ...rolesGranted.map(({ name, until }) => `gets role ${name}${until ? ` until ${until}` : ''}`),
    ...rolesRevoked.map((name) => `loses role ${name}`),
    ...fobsAdded.map(() => 'gets a fob'),
  ];
}

/** A line for each change that could give someone an admin's powers. */
export function adminWarnings(changes: Change[]): string[] {
  return changes.flatMap((change) => {
    const { row, before, after, rolesGranted } = change;
    if (before && riskToAdmin(before, after))
      return `Row ${row} changes the admin ${before.email}: ${describeChange(change).join('; ')}`;
    return rolesGranted.some(({ name }) => name === 'admin')
      ? `Row ${row} makes ${after.email} an admin`
      : [];
  });
}
