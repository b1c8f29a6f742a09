// The list of ways to sign in, and removing them.
import { msg, type Text } from '../../src/base/wording.ts';
import type { PageRouter, RouteContext } from '../../src/http/context.ts';
import { field, submit } from '../../src/http/forms.ts';
import { redirectWithNotice } from '../../src/http/notices.ts';
import type { Session } from '../../src/systems/access/sessions.ts';
import type { Systems } from '../../src/systems/index.ts';
import { stationsIn } from '../../src/systems/sign-in/keyfob-taps.ts';
import { scanFobFor } from '../keyfob.ts';
import { showRecoveryCodes } from './enrol.ts';
import { accountGuards } from './guards.ts';

const PAGE = '/account/sign-in';

export function methodRoutes(router: PageRouter, systems: Systems): void {
  const { catalog, factors, passkeys, totp, keyfobs } = systems;
  const { asMember, confirmed } = accountGuards(systems, PAGE);

  async function show(ctx: RouteContext, { member }: Session): Promise<void> {
    ctx.pages.render(ctx, 'account/methods', {
      title: msg('Your account'),
      wide: true,
      held: await factors.heldBy(member.id),
      levelToChange: await factors.levelToChange(member.id),
      passkeysAvailable: passkeys.available,
      passkeys: await passkeys.listFor(member.id),
      fobs: await keyfobs.listFor(member.id),
      stations: stationsIn(await catalog.current()),
    });
  }

  function change(
    path: string,
    notice: Text,
    act: (ctx: RouteContext, session: Session) => Promise<void>,
  ): void {
    router.post(
      path,
      confirmed((ctx, session) =>
        submit(
          ctx,
          () => act(ctx, session).then(() => redirectWithNotice(ctx, PAGE, notice)),
          () => show(ctx, session),
        ),
      ),
    );
  }

  router.get(PAGE, asMember(show));

  change('/account/passkeys/:id/rename', msg('The passkey has been renamed.'), (ctx, session) =>
    passkeys.rename(session, ctx.params.id!, field(ctx, 'name')),
  );
  change(
    '/account/passkeys/:id/remove',
    msg('The passkey has been removed. You can delete it from its device too.'),
    (ctx, session) => passkeys.remove(session, ctx.params.id!),
  );
  change('/account/totp/remove', msg('The authenticator app has been removed.'), (_ctx, session) =>
    totp.remove(session),
  );
  change(
    '/account/fobs/:id/remove',
    msg('The fob no longer works, and its sessions have ended.'),
    (ctx, session) => factors.change(session, () => keyfobs.remove(session.member, ctx.params.id!)),
  );

  router.post(
    '/account/fobs',
    confirmed((ctx, { member }) => scanFobFor(ctx, systems, member.id, PAGE)),
  );
  router.post(
    '/account/recovery-codes',
    confirmed(async (ctx, session) =>
      showRecoveryCodes(ctx, await factors.renewRecoveryCodes(session), PAGE),
    ),
  );
}
