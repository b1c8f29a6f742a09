import { DAY } from '../../src/base/clock.ts';
import type { PageRouter } from '../../src/http/context.ts';
import { REASONS } from '../../src/systems/doors/verdict.ts';
import type { Systems } from '../../src/systems/index.ts';
import { pageNumber } from '../admin/page.ts';
import { accountGuards } from './guards.ts';

const PAGE = '/account/taps';

const TO_THE_MEMBER = {
  ...REASONS,
  disabled: 'Your account was disabled',
  left: 'Your membership had ended',
  role_lapsed: 'Your role here had lapsed',
  no_role: 'You had no role here',
};

export function myTapRoutes(router: PageRouter, systems: Systems): void {
  const { catalog, config, tapSearch } = systems;
  const { asMember } = accountGuards(systems, PAGE);
  router.get(
    PAGE,
    asMember(async (ctx, { member }) => {
      ctx.pages.render(ctx, 'account/taps', {
        title: 'Your account',
        wide: true,
        found: await tapSearch.page({ memberId: member.id }, pageNumber(ctx)),
        clients: (await catalog.current()).clients,
        reasons: TO_THE_MEMBER,
        keptDays: Math.ceil(config.tapRetention / DAY),
      });
    }),
  );
}
