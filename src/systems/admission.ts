// Whether a session gets into an app. Every protocol asks here, so none can be more lenient than another.
import type { ClaimSet } from './claim-sets.ts';
import type { Client } from './clients.ts';
import type { Clock } from './clock.ts';
import { amrOf, authTimeOf, type Level, levelNeeded, levelToName, satisfies } from './levels.ts';
import { type Permissions, permissionsFor } from './permissions.ts';
import type { Session } from './sessions.ts';

/** What a member must show before going on. */
export interface Need {
  level: Level;
  /** They must have authenticated at this time or later. */
  since?: number;
}

export interface AppRequest {
  client: Client;
  scopes: string[];
  /** In the app's order of preference. */
  levels?: Level[];
  maxAge?: number;
  forceSignIn?: boolean;
  /** When the request first arrived, before any sign-in or consent page. */
  started: number;
}

export interface Admitted {
  outcome: 'admitted';
  session: Session;
  permissions: Permissions;
  scopes: string[];
  acr: Level;
  amr: string[];
  authTime: number;
}

export type Admission = Admitted | { outcome: 'sign-in'; need: Need } | { outcome: 'no-access' };

export function meets(session: Session | undefined, { level, since = 0 }: Need): boolean {
  return session !== undefined && satisfies(session.level, level) && authTimeOf(session.proofs) >= since;
}

export function admit(
  session: Session | undefined,
  request: AppRequest,
  claimSets: ClaimSet[],
  clock: Clock,
): Admission {
  const { client, levels = [], maxAge, forceSignIn, started } = request;
  const level = levelNeeded(levels, client.minLevel);
  if (!session) return { outcome: 'sign-in', need: { level } };

  // An authentication made for this very request is always fresh enough, so nothing can loop.
  const oldestAllowed = maxAge === undefined ? 0 : Math.min(started, clock.now() - maxAge);
  const authTime = authTimeOf(session.proofs);
  if (authTime < (forceSignIn ? started : oldestAllowed))
    return { outcome: 'sign-in', need: { level, since: started } };

  const permissions = permissionsFor(session.member, client, claimSets, clock.today());
  if (!permissions.maySignIn) return { outcome: 'no-access' };

  const acr = levelToName(session.level, levels, client.minLevel);
  if (!acr) return { outcome: 'sign-in', need: { level } };

  const mayOutlastSession = !session.shared && client.grants.includes('refresh_token');
  const scopes = request.scopes.filter(
    (scope) => permissions.scopes.has(scope) && (scope !== 'offline_access' || mayOutlastSession),
  );
  const amr = amrOf(session.proofs, session.level, oldestAllowed);
  return { outcome: 'admitted', session, permissions, scopes, acr, amr, authTime };
}
