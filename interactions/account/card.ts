import { encode } from 'uqr';
import { msg } from '../../src/base/wording.ts';
import type { PageRouter, RouteContext } from '../../src/http/context.ts';
import { submit } from '../../src/http/forms.ts';
import { qrImage } from '../../src/http/qr.ts';
import type { Systems } from '../../src/systems/index.ts';
import type { Member } from '../../src/systems/members/member-fields.ts';
import type { Card, Ticked } from '../../src/systems/membership/cards.ts';
import { accountGuards } from './guards.ts';

const PAGE = '/account/card';

function qrOf(link: string): { src: string; modules: number } {
  // jsQR, which many web scanners use, has a wrong table for version 23 and cannot read it.
  const options = { border: 4, pixelSize: 1, minVersion: encode(link).version === 23 ? 24 : 1 };
  const src = qrImage(link, options);
  return { src, modules: encode(link, options).size };
}

export function myCardRoutes(router: PageRouter, systems: Systems): void {
  const { cards, config } = systems;
  const { asMember } = accountGuards(systems, PAGE);

  const tickedIn = ({ state }: RouteContext): Ticked => ({
    facts: state.form.getAll('show'),
    roles: state.form.getAll('role'),
  });

  async function show(ctx: RouteContext, member: Member, card?: Card): Promise<void> {
    ctx.pages.render(ctx, 'account/card', {
      title: msg('Your account'),
      wide: true,
      scripts: card ? ['card.js'] : [],
      offered: await cards.factsOf(member),
      ticked: tickedIn(ctx),
      card,
      qr: card && qrOf(`${config.issuer}/card?card=${card.text}`),
      checkAt: `${config.issuer}/card`,
    });
  }

  router.get(
    PAGE,
    asMember((ctx, { member }) => show(ctx, member)),
  );
  router.post(
    PAGE,
    asMember((ctx, { member }) =>
      submit(
        ctx,
        async () => show(ctx, member, await cards.make(member, tickedIn(ctx))),
        () => show(ctx, member),
      ),
    ),
  );
}
