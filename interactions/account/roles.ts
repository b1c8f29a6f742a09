import { localDay } from '../../src/base/time-text.ts';
import { msg } from '../../src/base/wording.ts';
import type { PageRouter } from '../../src/http/context.ts';
import type { Systems } from '../../src/systems/index.ts';
import { personCalled } from '../../src/systems/membership/role-holders.ts';
import { accountGuards } from './guards.ts';

const PAGE = '/account/roles';

export function myRoleRoutes(router: PageRouter, systems: Systems): void {
  const { asMember } = accountGuards(systems, PAGE);
  router.get(
    PAGE,
    asMember(async (ctx, { member }) => {
      const roles = await systems.trainers.rolesOf(member);
      ctx.pages.render(ctx, 'account/roles', {
        title: msg('Your account'),
        wide: true,
        roles,
        personCalled,
        localDay,
      });
    }),
  );
}
