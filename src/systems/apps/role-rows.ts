// A client's own ClaimSets as a row for each role, and the least edits that change a row. Pure.
import { Refusal } from '../../base/refusal.ts';
import { parseLine, tidy } from '../../base/text.ts';
import { type ClaimSet, OFFLINE, SIGN_IN_SCOPES } from './claim-set.ts';
import type { Client } from './client.ts';
import { appliesTo, rolesLetIn } from './permissions.ts';
import { isOwnGrant } from './grant-names.ts';

const MAX_GROUPS = 50;
const MAX_GROUP_LENGTH = 100;

export interface RoleRow {
  role: string;
  signIn: boolean;
  /** It is ticked, but a forum signs nobody in without their address. */
  lacksEmail: boolean;
  stay: boolean;
  /** Null when a ClaimSet has `groups` that are not a list, which a row cannot stand for. */
  groups: string[] | null;
  /** Values of `groups` that could not be typed back. They are kept. */
  otherGroups: unknown[];
  /** The scopes and claims that no column stands for, in its ClaimSets for this app and for every app. */
  others: string[];
  /** What the role's ClaimSets for every app give here, whatever the row says. */
  general: { signIn: boolean; stay: boolean; groups: unknown[] };
}

/** What is undefined stays as it is. */
export interface RowChange {
  role: string;
  signIn?: boolean;
  stay?: boolean;
  groups?: string[];
}

/** Without an id, a new ClaimSet. Without claims, one to delete. */
export interface Edit {
  id?: number;
  claims?: ClaimSet['claims'];
}

export const groupsField = (role: string): string => `groups:${role}`;

/** Spaces do not separate: "site admin" must not give "admin". Pasted brackets and quotes are dropped. */
const namesIn = (text: string): string[] =>
  text
    .trim()
    .replace(/^\[(.*)\]$/s, '$1')
    .split(/[,;，；、\t\r\n]/)
    .map((name) => tidy(tidy(name).replace(/^["'“„‘](.*)["'”“’]$/, '$1')))
    .filter(Boolean);

export function parseGroups(text: string): string[] {
  if (/[{}]/.test(text)) throw new Refusal('Type only the names, like: editor, viewer');
  return [...new Set(namesIn(text).map((name) => parseLine(name, MAX_GROUP_LENGTH)!))];
}

const canBeTyped = (name: unknown): name is string =>
  typeof name === 'string' &&
  name.length <= MAX_GROUP_LENGTH &&
  !/^\[|\]$|[{}\p{Cc}]/u.test(name) &&
  namesIn(name)[0] === name;

const gives = (scope: string) => (set: ClaimSet) => set.claims.scope?.includes(scope) === true;

const groupsIn = (sets: ClaimSet[]): unknown[] => [
  ...new Set(sets.flatMap(({ claims }) => claims.groups ?? [])),
];

function othersIn(sets: ClaimSet[]): string[] {
  const scopes = sets.flatMap(({ claims }) => claims.scope ?? []);
  const names = sets.flatMap(({ claims }) => Object.keys(claims));
  return [
    ...new Set([
      ...scopes
        .filter((name) => ![...SIGN_IN_SCOPES, OFFLINE].includes(name))
        .map((name) => `the scope ${name}`),
      ...names.filter((name) => !['scope', 'groups'].includes(name)).map((name) => `the claim ${name}`),
    ]),
  ];
}

export function roleRows(client: Client, roles: string[], claimSets: ClaimSet[]): RoleRow[] {
  return roles.map((role) => {
    const own = claimSets.filter((set) => set.role === role && set.clientId === client.id);
    const general = claimSets.filter((set) => set.role === role && set.clientId === null);
    const listed = own.every(({ claims }) => Array.isArray(claims.groups ?? []));
    const hasGroups = own.some(({ claims }) => 'groups' in claims);
    const signIn = own.some(gives('openid'));
    const held = claimSets.filter((set) => [role, 'member'].includes(set.role) && appliesTo(set, client.id));
    return {
      role,
      signIn,
      lacksEmail: signIn && client.protocol === 'discourse' && !held.some(gives('email')),
      stay: own.some(gives(OFFLINE)),
      groups: listed ? groupsIn(own).filter(canBeTyped) : null,
      otherGroups: groupsIn(own).filter((name) => !listed || !canBeTyped(name)),
      others: othersIn([...own, ...general]),
      general: {
        signIn: rolesLetIn(client, general).length > 0,
        stay: general.some(gives(OFFLINE)),
        // Lists unite. Anything else gives way, if the role has groups for this client.
        groups: groupsIn(general.filter(({ claims }) => Array.isArray(claims.groups) || !hasGroups)),
      },
    };
  });
}

/** Which columns mean something for this client, besides signing in. */
export function columnsFor({ protocol, grants }: Client): { stay: boolean; groups: boolean } {
  if (protocol !== 'oidc') return { stay: false, groups: protocol !== 'controller' };
  return {
    stay: grants.includes('refresh_token'),
    groups: !grants.every(isOwnGrant),
  };
}

export function sendsRoleNames(rows: RoleRow[]): boolean {
  const lists = rows.filter(({ groups }) => groups);
  return lists.length > 0 && lists.every(({ role, groups }) => groups!.includes(role));
}

/** Here and below, `own` is one role's ClaimSets for one client. */
export function signInEdits(own: ClaimSet[], signIn: boolean): Edit[] {
  const usual = { scope: SIGN_IN_SCOPES };
  const opening = own.filter(gives('openid'));
  if (signIn) return opening.length ? [] : [{ claims: usual }];
  return opening.map(({ id, claims }) =>
    JSON.stringify(claims) === JSON.stringify(usual)
      ? { id }
      : { id, claims: { ...claims, scope: claims.scope!.filter((scope) => scope !== 'openid') } },
  );
}

export function stayEdits(own: ClaimSet[], stay: boolean): Edit[] {
  const giving = own.filter(gives(OFFLINE));
  if (stay) return giving.length ? [] : [{ claims: { scope: [OFFLINE] } }];
  return giving.map(({ id, claims }) => {
    const scope = claims.scope!.filter((name) => name !== OFFLINE);
    return scope.length || Object.keys(claims).length > 1 ? { id, claims: { ...claims, scope } } : { id };
  });
}

/** An emptied list stays, because some apps take groups away only when the claim is there. */
export function groupEdits(own: ClaimSet[], wanted: string[]): Edit[] {
  const added = wanted.filter((name) => !groupsIn(own).includes(name));
  if (added.length && wanted.length > MAX_GROUPS)
    throw new Refusal(`A role can give at most ${MAX_GROUPS} groups here.`);
  const lists = own.filter(({ claims }) => Array.isArray(claims.groups));
  if (!lists.length) return added.length ? [{ claims: { groups: added } }] : [];
  return lists.flatMap((set) => {
    const before = set.claims.groups as unknown[];
    const kept = before.filter((name) => !canBeTyped(name) || wanted.includes(name));
    const gained = set === lists.at(-1) ? added : [];
    if (kept.length === before.length && !gained.length) return [];
    return [{ id: set.id, claims: { ...set.claims, groups: [...kept, ...gained] } }];
  });
}
