// What apps and spreadsheets know a member by, and what follows when that has changed.
import { fieldLabel, type Member, type MemberFields } from './member-fields.ts';

export const IDENTIFIERS = ['email', 'externalId', 'username'] as const;
export type Identifier = (typeof IDENTIFIERS)[number];

/** Who makes a change: the member, an admin by hand, or a source, which is an import or the API. */
export type Editor = 'member' | 'admin' | 'source';

export interface FormerHolder {
  /** Null once they are deleted. */
  memberId: string | null;
  /** For an address: who moved them away from it. */
  leftBy: Editor | null;
}

/** Who once had each identifier, by `historyKey`. */
export type History = Map<string, FormerHolder[]>;

/** Without letter case, because some apps ignore it. */
export const historyKey = (field: Identifier, value: string): string => `${field} ${value.toLowerCase()}`;

/** How history marks a deleted member's fallback username. No real username has a space. */
export const retiredFallback = (fallback: string): string => `fallback ${fallback}`;

export const formerHolders = (history: History, field: Identifier, value?: string | null): FormerHolder[] =>
  (value && history.get(historyKey(field, value))) || [];

export const changedIdentifiers = (before: MemberFields | undefined, after: MemberFields): Identifier[] =>
  IDENTIFIERS.filter((field) => before?.[field]?.toLowerCase() !== after[field]?.toLowerCase());

/** The identifiers that this change takes over from someone else. */
export function reusedIdentifiers(
  history: History,
  before: Member | undefined,
  after: MemberFields,
): Identifier[] {
  return changedIdentifiers(before, after).filter((field) =>
    formerHolders(history, field, after[field]).some(({ memberId }) => memberId !== before?.id),
  );
}

export const reuseWarning = (field: Identifier, after: MemberFields): string =>
  `The ${field === 'email' ? 'address' : fieldLabel(field)} "${after[field]}" used to be another member's. Apps may take ${after.email} for that member.`;

/** A source may undo its own change of address, or an admin's that the member never proved. No other. */
export function isOutdatedAddress(history: History, member: Member, email: string): boolean {
  const leftBy = formerHolders(history, 'email', email).find((one) => one.memberId === member.id)?.leftBy;
  return email !== member.email && (leftBy === 'member' || (leftBy === 'admin' && member.emailVerified));
}

/** Those of `members` who once had this address, unless an external id shows that someone else is meant. */
export function formerlyAt(
  history: History,
  members: Map<string, Member>,
  { email, externalId }: { email: string; externalId?: string | null },
): Member[] {
  return formerHolders(history, 'email', email)
    .flatMap(({ memberId }) => members.get(memberId ?? '') ?? [])
    .filter((member) => !externalId || member.externalId === null);
}

export const keptAddressWarning = (former: string, { email }: Member): string =>
  `${former} is a former address of ${email}, who keeps the new one. Correct it at the source. To move them back, edit the member.`;

export const SEVERAL_HAD_ADDRESS =
  'Several members have had this address. Give the present address of the one who is meant.';
