import { DAY } from '../../src/base/clock.ts';
import { msg, type Text } from '../../src/base/wording.ts';
import { pageNumber, type PageRouter } from '../../src/http/context.ts';
import type { Reason } from '../../src/systems/doors/verdict.ts';
import type { Systems } from '../../src/systems/index.ts';
import { accountGuards } from './guards.ts';

const PAGE = '/account/taps';

const TO_THE_MEMBER: Record<Reason, Text> = {
  allowed: msg('Allowed'),
  closed: msg('The controller is closed'),
  disabled: msg('Your account was disabled'),
  left: msg('Your membership had ended'),
  role_lapsed: msg('Your role here had lapsed'),
  no_role: msg('You had no role here'),
  look_alike: msg('The fob reads like that of someone who is not allowed'),
  unknown_fob: msg('Unknown fob'),
  unreadable: msg('The fob was not read properly'),
  too_many_tries: msg('Too many unknown fobs'),
  not_listed: msg("Not in the controller's saved list"),
};

export function myTapRoutes(router: PageRouter, systems: Systems): void {
  const { catalog, config, tapSearch } = systems;
  const { asMember } = accountGuards(systems, PAGE);
  router.get(
    PAGE,
    asMember(async (ctx, { member }) => {
      ctx.pages.render(ctx, 'account/taps', {
        title: msg('Your account'),
        wide: true,
        found: await tapSearch.page({ memberId: member.id }, pageNumber(ctx)),
        clients: (await catalog.current()).clients,
        reasons: TO_THE_MEMBER,
        keptDays: Math.ceil(config.tapRetention / DAY),
      });
    }),
  );
}
