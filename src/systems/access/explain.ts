// Why a member gets into an app, or does not. The answers come from the code that issues tokens.
import type { Clock } from '../../base/clock.ts';
import type { Level } from '../../base/levels.ts';
import type { Catalog } from '../apps/catalog.ts';
import { type ClaimSet, SIGN_IN_SCOPES } from '../apps/claim-set.ts';
import { signsMembersIn } from '../apps/client-rules.ts';
import type { Client } from '../apps/client.ts';
import { claimsFor, permissionsFor, rolesLetIn } from '../apps/permissions.ts';
import { type Member, rolesHeld, statusOf } from '../members/member-fields.ts';
import { admit, type Admitted } from './admission.ts';
import { discourseFields } from './discourse.ts';
import { remoteHeaders } from './remote-headers.ts';
import type { Session } from './sessions.ts';

export interface Explanation {
  allowed: boolean;
  /** What stands in the way, or what the member would otherwise expect and does not get. */
  missing: string[];
  minLevel: Level;
  scopes: string[];
  claims: Record<string, unknown>;
  /** The ClaimSets behind each scope and claim. */
  sources: Record<'scopes' | 'claims', Record<string, ClaimSet[]>>;
}

const grantsScope = (scope: string) => (set: ClaimSet) => set.claims.scope?.includes(scope);

function whyNot(member: Member, client: Client, { claimSets }: Catalog, today: string): string[] {
  const status = statusOf(member, today);
  if (status === 'disabled') return ['Their account is disabled.'];
  if (status === 'left') return [`Their membership ended on ${member.leaveDate}.`];
  if (!signsMembersIn(client)) return [`${client.label} has no grant that signs members in.`];
  const roles = rolesLetIn(client, claimSets);
  if (rolesHeld(member, today).some((role) => roles.includes(role)))
    return ['DiscourseConnect also needs the scope email.'];
  if (!roles.length) return [`No role has the scope openid for ${client.label}, so nobody may use it yet.`];
  const lapsed = member.roles.filter(({ name }) => roles.includes(name));
  return [
    ...lapsed.map(({ name, until }) => `Their role ${name} lapsed after ${until}.`),
    `They need one of these roles, which have the scope openid here: ${roles.join(', ')}.`,
  ];
}

function sentTo(client: Client, admitted: Admitted, claimSets: ClaimSet[]): Record<string, unknown> {
  if (client.protocol === 'discourse') return discourseFields(client, admitted, claimSets);
  if (client.protocol !== 'forward-auth')
    return claimsFor(admitted.session.member, admitted.permissions, admitted.scopes);
  // The level is that of each sign-in, so there is none to show.
  return Object.fromEntries(
    Object.entries(remoteHeaders(client, admitted)).filter(([name]) => name !== 'Remote-Level'),
  );
}

/** Unless scopes are `named`, supposes that the app asks for all that the member may have. A proxy has no choice. */
export function explain(
  member: Member,
  client: Client,
  catalog: Catalog,
  clock: Clock,
  named?: string[],
): Explanation {
  const { minLevel } = client;
  const behindProxy = client.protocol === 'forward-auth';
  const asked = behindProxy ? SIGN_IN_SCOPES : named;
  const requested = asked ?? [...permissionsFor(member, client, catalog.claimSets, clock.today()).scopes];
  const level = minLevel === 'plastic' ? 'bronze' : minLevel;
  const session: Session = { id: '', token: '', member, level, proofs: {}, shared: false };
  const admission = admit(session, { client, scopes: requested, started: 0 }, catalog.claimSets, clock);
  if (admission.outcome !== 'admitted' || !signsMembersIn(client)) {
    const missing = whyNot(member, client, catalog, clock.today());
    return { allowed: false, missing, minLevel, scopes: [], claims: {}, sources: { scopes: {}, claims: {} } };
  }

  const { permissions, scopes } = admission;
  const behind = (name: string): ClaimSet[] => {
    const naming = permissions.applied.filter(({ claims }) => Object.hasOwn(claims, name));
    const united = Array.isArray(permissions.claims[name]);
    return united ? naming.filter(({ claims }) => Array.isArray(claims[name])) : naming.slice(0, 1);
  };
  const withheld = (asked ?? ['profile', 'email']).filter((scope) => !scopes.includes(scope));
  const atMinimum = permissionsFor(member, client, catalog.claimSets, clock.today(), minLevel).scopes;
  return {
    allowed: true,
    missing: [
      ...withheld.map((scope) => `They do not get the scope ${scope} here.`),
      ...scopes
        .filter((scope) => !atMinimum.has(scope))
        .map(
          (scope) =>
            `With a fob alone they do not get the scope ${scope}: no ClaimSet for this app gives it.`,
        ),
    ],
    minLevel,
    scopes,
    claims: sentTo(client, admission, catalog.claimSets),
    sources: {
      scopes: Object.fromEntries(
        scopes.map((scope) => [scope, permissions.applied.filter(grantsScope(scope))]),
      ),
      claims: behindProxy
        ? { 'Remote-Groups': behind('groups') }
        : Object.fromEntries(Object.keys(permissions.claims).map((name) => [name, behind(name)])),
    },
  };
}
