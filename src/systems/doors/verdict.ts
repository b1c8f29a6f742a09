// Whether a member may use a controller. Pure: the check, the list and Explain all come through here.
import type { ClaimSet } from '../apps/claim-set.ts';
import type { Client } from '../apps/client.ts';
import { permissionsFor, rolesLetIn } from '../apps/permissions.ts';
import { isActive, type Member, type Standing } from '../members/member-fields.ts';

/** What a controller is answered, and how pages put it. */
export const REASONS = {
  allowed: 'Allowed',
  closed: 'The controller is closed',
  disabled: 'The account is disabled',
  left: 'Their membership has ended',
  role_lapsed: 'Their role here has lapsed',
  no_role: 'They have no role here',
  look_alike: 'The fob reads like that of someone who is not allowed',
  unknown_fob: 'Unknown fob',
  unreadable: 'The fob was not read properly',
  too_many_tries: 'Too many unknown fobs',
  not_listed: "Not in the controller's saved list",
} as const;

export type Reason = keyof typeof REASONS;

export interface Verdict {
  allow: boolean;
  reason: Reason;
  /** The last day that it holds, if it allows and will end. */
  until: string | null;
}

export const refuse = (reason: Reason): Verdict => ({ allow: false, reason, until: null });

const soonest = (days: (string | null)[]): string | null => days.filter(Boolean).sort()[0] ?? null;

export function verdictFor(member: Standing, client: Client, claimSets: ClaimSet[], today: string): Verdict {
  if (client.closed) return refuse('closed');
  const opening = rolesLetIn(client, claimSets);
  const ends = [{ name: 'member', until: null }, ...member.roles]
    .filter(({ name }) => opening.includes(name))
    .map(({ until }) => until);
  // At plastic, nothing but a member's standing is read.
  if (permissionsFor(member as Member, client, claimSets, today, 'plastic').maySignIn) {
    const lastRole = ends.includes(null) ? null : ends.sort().at(-1)!;
    return { allow: true, reason: 'allowed', until: soonest([lastRole, member.leaveDate]) };
  }
  if (!isActive(member, today)) return refuse(member.disabled ? 'disabled' : 'left');
  return refuse(ends.length ? 'role_lapsed' : 'no_role');
}

/** For a reading, from the verdict of each fob that gives it. It opens only if all of them may. */
export function jointVerdict(verdicts: Verdict[]): Verdict {
  if (verdicts.length < 2) return verdicts[0] ?? refuse('unknown_fob');
  if (verdicts.every(({ allow }) => allow))
    return { allow: true, reason: 'allowed', until: soonest(verdicts.map(({ until }) => until)) };
  return verdicts.some(({ allow }) => allow) ? refuse('look_alike') : verdicts[0]!;
}
