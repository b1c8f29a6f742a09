// Whether a session gets into an app. Every protocol asks here, so none can be more lenient than another.
import type { Clock } from '../../base/clock.ts';
import {
  amrOf,
  authTimeOf,
  type Level,
  levelNeeded,
  levelSince,
  levelToName,
  satisfies,
} from '../../base/levels.ts';
import type { ClaimSet } from '../apps/claim-set.ts';
import type { Client } from '../apps/client.ts';
import { type Permissions, permissionsFor } from '../apps/permissions.ts';
import type { Session } from './sessions.ts';

/** What a member must show before going on. */
export interface Need {
  level: Level;
  /** Only what they prove at this time or later counts. */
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

export function meets(session: Session | undefined, { level, since }: Need): boolean {
  return session !== undefined && satisfies(levelSince(session.level, session.proofs, since), level);
}

/** A proof made for this very request is always fresh enough, so nothing can loop. */
function oldestProofAllowed({ maxAge, forceSignIn, started }: AppRequest, now: number): number {
  if (forceSignIn) return started;
  return maxAge === undefined ? 0 : Math.max(0, Math.min(started, now - maxAge));
}

export function admit(
  session: Session | undefined,
  request: AppRequest,
  claimSets: ClaimSet[],
  clock: Clock,
): Admission {
  const { client, levels = [], started } = request;
  const level = levelNeeded(levels, client.minLevel);
  if (!session) return { outcome: 'sign-in', need: { level } };

  const since = oldestProofAllowed(request, clock.now());
  const signIn: Admission = { outcome: 'sign-in', need: since ? { level, since: started } : { level } };
  const proved = levelSince(session.level, session.proofs, since);
  if (!proved) return signIn;

  const acr = levelToName(proved, levels, client.minLevel);
  const permissions = permissionsFor(session.member, client, claimSets, clock.today(), acr);
  if (!permissions.maySignIn) return { outcome: 'no-access' };
  if (!acr) return signIn;

  const mayOutlastSession = !session.shared && client.grants.includes('refresh_token');
  const scopes = request.scopes.filter(
    (scope) => permissions.scopes.has(scope) && (scope !== 'offline_access' || mayOutlastSession),
  );
  const amr = amrOf(session.proofs, proved, since);
  const authTime = authTimeOf(session.proofs, acr);
  return { outcome: 'admitted', session, permissions, scopes, acr, amr, authTime };
}
