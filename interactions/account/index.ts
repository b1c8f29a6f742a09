import type { PageRouter } from '../../src/http/context.ts';
import type { Systems } from '../../src/systems/index.ts';
import { myCardRoutes } from './card.ts';
import { enrolRoutes } from './enrol.ts';
import { methodRoutes } from './methods.ts';
import { profileRoutes } from './profile.ts';
import { myRoleRoutes } from './roles.ts';
import { sessionRoutes } from './sessions.ts';
import { myTapRoutes } from './taps.ts';

export function accountRoutes(router: PageRouter, systems: Systems): void {
  for (const addTo of [
    profileRoutes,
    methodRoutes,
    enrolRoutes,
    myRoleRoutes,
    myCardRoutes,
    sessionRoutes,
    myTapRoutes,
  ])
    addTo(router, systems);
}
