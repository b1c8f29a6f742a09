// What a member is, and how each of their fields is read.
import { inField, Refusal } from '../../base/refusal.ts';
import { parseEmail, parseLine, tidy } from '../../base/text.ts';
import { msg } from '../../base/wording.ts';

export interface MemberFields {
  email: string;
  name: string | null;
  givenName: string | null;
  familyName: string | null;
  username: string | null;
  externalId: string | null;
  joinDate: string | null;
  leaveDate: string | null;
}

export interface Member extends MemberFields {
  id: string;
  emailVerified: boolean;
  /** Null until they choose one. */
  language?: string | null;
  disabled: boolean;
  /** What apps get while `username` is empty. */
  fallbackUsername: string;
  /** When a name, the username, the address or a profile field last changed, in seconds since 1970. */
  updatedAt: number;
  /** The profile fields that have a value, by key. */
  fields: Record<string, string>;
  /** As granted, lapsed ones included. `rolesHeld` says which count today. */
  roles: { name: string; until: string | null }[];
}

/** All of a member that says whether they are active, and which roles they hold. */
export type Standing = Pick<Member, 'disabled' | 'leaveDate' | 'roles'>;

export interface Saved {
  /** Undefined for a new member. */
  before?: Member;
  after: MemberFields & { id: string };
}

/** Fields as typed. One that is undefined stays as it is; one that is empty or null is cleared. */
export type MemberInput = { [Field in keyof MemberFields]?: string | null };

/** A `Member` as JSON, from a row of `members` named `m`. */
export const MEMBER_JSON = `json_build_object(
  'id', m.id, 'language', m.language, 'email', m.email, 'emailVerified', m.email_verified, 'name', m.name, 'username', m.username,
  'givenName', m.given_name, 'familyName', m.family_name, 'fallbackUsername', m.fallback_username,
  'updatedAt', floor(extract(epoch from m.updated_at)), 'fields', m.fields,
  'externalId', m.external_id, 'joinDate', m.join_date, 'leaveDate', m.leave_date, 'disabled', m.disabled,
  'roles', array(select json_build_object('name', role, 'until', until) from member_roles
                 where member_id = m.id order by role))`;

/** What apps call them too. It never gives away the address. */
export const shownName = ({ name, givenName, familyName, username, fallbackUsername }: Member): string =>
  name ?? ([givenName, familyName].filter(Boolean).join(' ') || (username ?? fallbackUsername));

/** The leave date is the last day of membership. */
export function isActive(member: Pick<Member, 'disabled' | 'leaveDate'>, today: string): boolean {
  return !member.disabled && (member.leaveDate === null || today <= member.leaveDate);
}

/** `isActive` as SQL, for a row of `members`. `day` is a parameter, such as $1. */
export const activeOn = (day: string): string => `not disabled and coalesce(leave_date >= ${day}, true)`;

export function statusOf(member: Member, today: string): 'active' | 'disabled' | 'left' {
  if (isActive(member, today)) return 'active';
  return member.disabled ? 'disabled' : 'left';
}

export function rolesHeld(member: Member, today: string): string[] {
  if (!isActive(member, today)) return [];
  return [
    'member',
    ...member.roles.filter(({ until }) => until === null || today <= until).map(({ name }) => name),
  ];
}

export function parseDay(text: string | null | undefined): string | null {
  const day = tidy(text ?? '');
  if (!day) return null;
  const date = new Date(`${day}T00:00:00Z`);
  if (
    !/^[12]\d{3}-\d\d-\d\d$/.test(day) ||
    Number.isNaN(date.getTime()) ||
    !date.toISOString().startsWith(day)
  ) {
    throw new Refusal(msg('Enter a real date as year-month-day, like 2026-03-31.'));
  }
  return day;
}

function parseUsername(text: string | null): string | null {
  const username = parseLine(text, 60)?.replace(/^@/, '') ?? null;
  // Apps match accounts by username, so letters that merely look alike are kept out.
  if (username !== null && !/^[A-Za-z0-9_][A-Za-z0-9._-]*$/.test(username)) {
    throw new Refusal(
      msg('A username may have letters A to Z, digits, dots, dashes and underscores, and no spaces.'),
    );
  }
  return username;
}

export const FIELD_PARSERS: { [Field in keyof MemberFields]: (text: string | null) => MemberFields[Field] } =
  {
    email: (text) => parseEmail(text ?? ''),
    name: (text) => parseLine(text, 200),
    givenName: (text) => parseLine(text, 200),
    familyName: (text) => parseLine(text, 200),
    username: parseUsername,
    externalId: (text) => parseLine(text, 200),
    joinDate: parseDay,
    leaveDate: parseDay,
  };

export const MEMBER_FIELDS = Object.keys(FIELD_PARSERS) as (keyof MemberFields)[];

/** Such as "leave date". */
export const fieldLabel = (field: string): string =>
  field.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

type Changes = { [Field in keyof MemberFields]?: { from: string | null; to: string | null } };

export function changesBetween(before: MemberFields, after: MemberFields): Changes {
  const changed = MEMBER_FIELDS.filter((field) => before[field] !== after[field]);
  return Object.fromEntries(changed.map((field) => [field, { from: before[field], to: after[field] }]));
}

/** The edit, if any, that could hand an admin's account or name to someone else, or bring a former admin back. */
export function riskToAdmin(
  before: Member,
  after: MemberFields,
): 'email' | 'externalId' | 'username' | 'leaveDate' | undefined {
  // A lapsed admin counts, because the role can be renewed.
  if (!before.roles.some(({ name }) => name === 'admin')) return undefined;
  const extended =
    before.leaveDate !== null && (after.leaveDate === null || after.leaveDate > before.leaveDate);
  const identity = (['email', 'externalId', 'username'] as const).find(
    (field) => before[field] !== after[field],
  );
  return identity ?? (extended ? 'leaveDate' : undefined);
}

export function checkDates({ joinDate, leaveDate }: MemberFields): void {
  if (joinDate && leaveDate && leaveDate < joinDate) {
    throw new Refusal('The leave date is before the join date.', { field: 'leaveDate' });
  }
}

export function parseMember(input: MemberInput, current?: MemberFields): MemberFields {
  const entries = MEMBER_FIELDS.map((field) => {
    const typed = input[field];
    if (typed === undefined && current) return [field, current[field]];
    return [field, inField(field, () => FIELD_PARSERS[field](typed ?? null))];
  });
  const fields = Object.fromEntries(entries) as MemberFields;
  checkDates(fields);
  return fields;
}
