import type { WithSignIn } from '../sign-in/wiring.ts';
import { ControllerSecrets } from './controller-secrets.ts';
import { Controllers } from './controllers.ts';
import { DoorReports } from './door-reports.ts';
import { DoorTaps } from './door-taps.ts';
import { LookAlikeNotices } from './look-alike-notices.ts';
import { TapSearch } from './tap-search.ts';

export type WithDoors = ReturnType<typeof wireDoors>;

export function wireDoors(below: WithSignIn) {
  const {
    config,
    db,
    clock,
    vault,
    acting,
    audit,
    outbox,
    rateLimits,
    members,
    roles,
    catalog,
    refusedRequests,
    keyfobs,
  } = below;

  const controllerSecrets = new ControllerSecrets({ acting, audit, catalog, rateLimits, refusedRequests });
  const doorTaps = new DoorTaps({ config, db, clock, vault });
  const doorReports = new DoorReports({ config, db, clock, catalog, keyfobs, members });
  const tapSearch = new TapSearch({ config, db, clock, vault, keyfobs });
  const lookAlikeNotices = new LookAlikeNotices({ config, db, audit, outbox, roles });
  const controllers = new Controllers({
    config,
    db,
    clock,
    catalog,
    doorTaps,
    keyfobs,
    lookAlikeNotices,
    members,
    rateLimits,
  });

  return { ...below, controllerSecrets, doorTaps, doorReports, tapSearch, controllers };
}
