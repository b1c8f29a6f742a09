import { satisfies } from '../src/base/levels.ts';
import { msg } from '../src/base/wording.ts';
import type { PageRouter } from '../src/http/context.ts';
import { homeOf } from '../src/systems/apps/client.ts';
import { permissionsFor } from '../src/systems/apps/permissions.ts';
import type { Systems } from '../src/systems/index.ts';
import { sessionOrSignIn } from './sign-in-request.ts';

export function homeRoutes(router: PageRouter, systems: Systems): void {
  const { catalog, clock, passkeys, trainers, applicants, fieldViewers } = systems;
  router.get('/', async (ctx) => {
    const session = sessionOrSignIn(ctx, { level: 'plastic' }, '/');
    if (!session) return;
    const { clients, claimSets } = await catalog.current();
    const tiles = [...clients.values()]
      .filter(
        (client) =>
          homeOf(client) && permissionsFor(session.member, client, claimSets, clock.today()).maySignIn,
      )
      .filter((client) => session.level !== 'plastic' || client.minLevel === 'plastic')
      .map((client) => ({
        ...client,
        home: homeOf(client),
        asksAgain: !satisfies(session.level, client.minLevel),
      }))
      .sort((a, b) => a.label.localeCompare(b.label));
    const offerPasskey = await passkeys.worthOffering(session);
    const offerUsername = session.member.username === null && satisfies(session.level, 'bronze');
    const givingDuties = satisfies(session.level, 'bronze') ? [trainers, applicants, fieldViewers] : [];
    const duties = (await Promise.all(givingDuties.map((system) => system.dutiesOf(session)))).flat();
    ctx.pages.render(ctx, 'home', {
      title: msg('Your apps'),
      wide: true,
      tiles,
      duties,
      offerPasskey,
      offerUsername,
    });
  });
}
