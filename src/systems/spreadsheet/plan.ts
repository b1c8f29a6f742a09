// Works out what importing each row would change.
import { randomUUID } from 'node:crypto';
import { MAX_FOBS } from '../keyfobs.ts';
import {
  changesBetween,
  checkDates,
  fieldLabel,
  type Member,
  MEMBER_FIELDS,
  riskToAdmin,
} from '../member-fields.ts';
import { Refusal } from '../refusal.ts';
import type { MemberRow } from './member-rows.ts';

export interface Change {
  row: number;
  /** Undefined for a new member. */
  before?: Member;
  after: Member;
  rolesGranted: Member['roles'];
  rolesRevoked: string[];
  /** Hashes, in hex. */
  fobsAdded: string[];
}

export interface Existing {
  members: Member[];
  /** The hash of each fob, in hex, and the id of its owner. */
  fobs: Map<string, string>;
}

const UNIQUE = ['email', 'externalId', 'username'] as const;

const keyOf = (field: (typeof UNIQUE)[number], value: string): string =>
  `${field} ${field === 'username' ? value.toLowerCase() : value}`;

const newMember = (email: string): Member => ({
  id: randomUUID(),
  email,
  emailVerified: false,
  name: null,
  username: null,
  externalId: null,
  joinDate: null,
  leaveDate: null,
  disabled: false,
  roles: [],
});

export class Planner {
  /** Who has each address, external id, username and fob: in the database, or by an earlier row. */
  readonly #owners = new Map<string, string>();
  readonly #members = new Map<string, Member>();
  readonly #rowOf = new Map<string, number>();
  readonly #fobCounts = new Map<string, number>();
  readonly #replace: boolean;

  /** With `replace`, an empty cell clears its field, and roles that are not listed are taken away. */
  constructor({ members, fobs }: Existing, replace: boolean) {
    this.#replace = replace;
    for (const member of members) {
      this.#members.set(member.id, member);
      for (const field of UNIQUE) if (member[field]) this.#owners.set(keyOf(field, member[field]), member.id);
    }
    for (const [hash, owner] of fobs) {
      this.#owners.set(`fob ${hash}`, owner);
      this.#fobCounts.set(owner, (this.#fobCounts.get(owner) ?? 0) + 1);
    }
  }

  /** Undefined when the row changes nothing. `fobs` are hashes. */
  plan(row: number, { fields, roles, fobs }: MemberRow): Change | undefined {
    const before = this.#match(fields);
    const after = { ...(before ?? newMember(fields.email)) };
    this.#rowOf.set(after.id, row);
    for (const field of MEMBER_FIELDS) {
      const value = fields[field];
      if (value || (value === null && this.#replace)) Object.assign(after, { [field]: value });
    }
    checkDates(after);
    for (const field of UNIQUE) if (after[field]) this.#claim(keyOf(field, after[field]), after.id, field);
    const fobsAdded = fobs.filter((hash) => this.#claim(`fob ${hash}`, after.id, 'fob'));
    if (fobsAdded.length + (this.#fobCounts.get(after.id) ?? 0) > MAX_FOBS) {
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

    const edited = !before || Object.keys(changesBetween(before, after)).length > 0;
    const changed = edited || rolesGranted.length + rolesRevoked.length + fobsAdded.length > 0;
    return changed ? { row, before, after, rolesGranted, rolesRevoked, fobsAdded } : undefined;
  }

  /** By external id first, so that an address can change. */
  #match({ email, externalId }: MemberRow['fields']): Member | undefined {
    const byExternalId = externalId ? this.#owners.get(keyOf('externalId', externalId)) : undefined;
    const id = byExternalId ?? this.#owners.get(keyOf('email', email)) ?? '';
    const field = byExternalId ? 'externalId' : 'email';
    if (this.#rowOf.has(id))
      throw new Refusal(`This is the same member as on row ${this.#rowOf.get(id)}.`, { field });
    const member = this.#members.get(id);
    if (member?.externalId && externalId && member.externalId !== externalId && !this.#replace) {
      throw new Refusal(
        `The member with this address has the external id "${member.externalId}". Correct it, or choose to replace (--replace).`,
        { field: 'externalId' },
      );
    }
    return member;
  }

  /** True if nobody had it before. */
  #claim(key: string, id: string, field: string): boolean {
    const owner = this.#owners.get(key);
    if (owner && owner !== id) {
      const holder = this.#members.get(owner)?.email ?? `the member on row ${this.#rowOf.get(owner)}`;
      throw new Refusal(`This already belongs to ${holder}.`, { field });
    }
    this.#owners.set(key, id);
    return !owner;
  }
}

/** A change in words, such as `name: Ada → Ada L` or `role +laser`. */
export function describeChange({ before, after, rolesGranted, rolesRevoked, fobsAdded }: Change): string[] {
  const edits = Object.entries(changesBetween(before ?? newMember(after.email), after));
  return [
    ...edits.map(
      ([field, { from, to }]) =>
        `${fieldLabel(field)}: ${from === null ? '' : `${from} → `}${to ?? '(empty)'}`,
    ),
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
