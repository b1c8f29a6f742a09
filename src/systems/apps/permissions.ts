// What a member's roles allow at one client. Pure: tokens, pages and Explain all come through here.
import type { Level } from '../../base/levels.ts';
import { isActive, type Member, rolesHeld, shownName } from '../members/member-fields.ts';
import { type ClaimSet, SIGN_IN_SCOPES } from './claim-set.ts';
import type { Client } from './client.ts';

export interface Permissions {
  maySignIn: boolean;
  scopes: Set<string>;
  claims: Record<string, unknown>;
  /** The member's profile fields that this client is sent. */
  fields: Record<string, string>;
  /** The ClaimSets that applied, strongest first. */
  applied: ClaimSet[];
}

/** A client's own ClaimSet beats a general one; then the one added last wins. */
const strongestFirst = (a: ClaimSet, b: ClaimSet): number =>
  Number(b.clientId !== null) - Number(a.clientId !== null) || b.id - a.id;

function unite(lists: unknown[][]): unknown[] {
  return [...new Map(lists.flat().map((item) => [JSON.stringify(item), item])).values()];
}

export const appliesTo = (claimSet: ClaimSet, clientId: string): boolean =>
  claimSet.clientId === null || claimSet.clientId === clientId;

type App = Pick<Client, 'id' | 'selfRegistered' | 'protocol'>;

/** A controller, or a client that registered itself, is opened only by ClaimSets that name it. */
function opens(set: ClaimSet, client: App): boolean {
  const counts =
    client.selfRegistered || client.protocol === 'controller'
      ? set.clientId === client.id
      : appliesTo(set, client.id);
  return counts && set.claims.scope?.includes('openid') === true;
}

/** The roles whose holders may sign in to a client. */
export function rolesLetIn(client: App, claimSets: ClaimSet[]): string[] {
  return [...new Set(claimSets.filter((set) => opens(set, client)).map(({ role }) => role))];
}

/** A fob can be copied, so it gets only the scopes that an admin chose for this very client. */
const reachesPlastic = (scope: string, applied: ClaimSet[]): boolean =>
  SIGN_IN_SCOPES.includes(scope) ||
  applied.some(({ clientId, claims }) => clientId !== null && claims.scope?.includes(scope));

export function permissionsFor(
  member: Member,
  client: App & Pick<Client, 'sendFields'>,
  claimSets: ClaimSet[],
  today: string,
  level?: Level,
): Permissions {
  const roles = rolesHeld(member, today);
  const forClient = isActive(member, today) ? claimSets.filter((set) => appliesTo(set, client.id)) : [];
  const applied = forClient.filter(({ role }) => roles.includes(role)).sort(strongestFirst);

  const merged = new Map<string, unknown>();
  // Some apps sync a list only when it is present, so a list that others get here is sent empty.
  for (const { claims } of forClient) {
    for (const name of Object.keys(claims)) if (Array.isArray(claims[name])) merged.set(name, []);
  }
  for (const name of new Set(applied.flatMap(({ claims }) => Object.keys(claims)))) {
    const values = applied
      .filter(({ claims }) => Object.hasOwn(claims, name))
      .map(({ claims }) => claims[name]);
    const lists = values.filter((value): value is unknown[] => Array.isArray(value));
    merged.set(name, Array.isArray(values[0]) ? unite(lists.reverse()) : values[0]);
  }

  const listed = (merged.get('scope') ?? []) as string[];
  const scopes = new Set(
    level === 'plastic' ? listed.filter((scope) => reachesPlastic(scope, applied)) : listed,
  );
  merged.delete('scope');
  // DiscourseConnect cannot sign anyone in without their address.
  const maySignIn =
    applied.some((set) => opens(set, client)) && (client.protocol !== 'discourse' || scopes.has('email'));
  // A member types these, so none may stand in for a claim that roles give. A fob, being copyable, gets none.
  const sent = (level === 'plastic' ? [] : client.sendFields).filter(
    (key) => Object.hasOwn(member.fields, key) && !forClient.some(({ claims }) => Object.hasOwn(claims, key)),
  );
  const fields = Object.fromEntries(sent.map((key) => [key, member.fields[key]!]));
  return { maySignIn, scopes, claims: Object.fromEntries(merged), fields, applied };
}

/** Without a name and a username, apps call everyone "User", or turn them away. */
function profileOf(member: Member): object {
  const { givenName, familyName, username, fallbackUsername, updatedAt } = member;
  return {
    name: shownName(member),
    preferred_username: username ?? fallbackUsername,
    ...(givenName !== null && { given_name: givenName }),
    ...(familyName !== null && { family_name: familyName }),
    updated_at: updatedAt,
  };
}

/** Everything that an app learns about a member, in the ID token and at userinfo alike. */
export function claimsFor(
  member: Member,
  permissions: Permissions,
  granted: string[],
): Record<string, unknown> {
  const has = (scope: string): boolean => granted.includes(scope) && permissions.scopes.has(scope);
  return {
    ...(has('profile') && permissions.fields),
    sub: member.id,
    ...(has('profile') && profileOf(member)),
    ...(has('email') && { email: member.email, email_verified: member.emailVerified }),
    ...permissions.claims,
  };
}
