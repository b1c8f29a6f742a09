import type { WithApps } from '../apps/wiring.ts';
import { AccessTokens } from './access-tokens.ts';
import { AppChanges } from './app-changes.ts';
import { ForwardAuth } from './forward-auth.ts';
import { Grants } from './grants.ts';
import { LogoutNotices } from './logout-notices.ts';
import { RefusedRequests } from './refused-requests.ts';
import { Registration } from './registration.ts';
import { SessionList } from './session-list.ts';
import { Sessions } from './sessions.ts';
import { SignOuts } from './sign-outs.ts';

export type WithAccess = ReturnType<typeof wireAccess>;

export function wireAccess(below: WithApps) {
  const {
    config,
    db,
    clock,
    vault,
    log,
    acting,
    oidcStore,
    audit,
    flows,
    outbox,
    rateLimits,
    members,
    clients,
    catalog,
    claimSets,
  } = below;

  const logoutNotices = new LogoutNotices({ clock, catalog, outbox });
  const refusedRequests = new RefusedRequests({ db, clock, log });
  const sessions = new Sessions({ config, db, clock, vault, acting, audit, logoutNotices, members });
  const grants = new Grants({
    config,
    db,
    clock,
    acting,
    audit,
    catalog,
    logoutNotices,
    oidcStore,
    sessions,
  });
  const accessTokens = new AccessTokens({ config, clock, grants, oidcStore });
  const apps = new AppChanges({ config, db, catalog, claimSets, clients, grants });
  const registration = new Registration({ config, db, audit, apps, flows });
  const forwardAuth = new ForwardAuth({ config, clock, catalog, grants, oidcStore, rateLimits, sessions });
  const sessionList = new SessionList({ db, clock, sessions });
  const signOuts = new SignOuts({ db, flows, grants, sessions });

  return {
    ...below,
    logoutNotices,
    refusedRequests,
    sessions,
    grants,
    accessTokens,
    apps,
    registration,
    forwardAuth,
    sessionList,
    signOuts,
  };
}
