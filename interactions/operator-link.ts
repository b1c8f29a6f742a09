import { parseReference } from '../src/base/secrets.ts';
import { msg } from '../src/base/wording.ts';
import { type PageRouter, redirect, type RouteContext } from '../src/http/context.ts';
import { field, fields, submit } from '../src/http/forms.ts';
import { useSession } from '../src/http/session-cookie.ts';
import type { Systems } from '../src/systems/index.ts';

export function operatorLinkRoutes(router: PageRouter, systems: Systems): void {
  const { operatorLinks } = systems;

  async function showSetup(ctx: RouteContext): Promise<void> {
    await operatorLinks.openSetup(parseReference(ctx.params.reference));
    ctx.pages.render(ctx, 'setup', { title: msg('Create the first admin') });
  }

  router.get('/recover/:reference', async (ctx) => {
    const { member } = await operatorLinks.openRecovery(parseReference(ctx.params.reference));
    ctx.pages.render(ctx, 'recover', { title: msg('Get back in'), email: member.email });
  });

  router.post('/recover/:reference', async (ctx) => {
    useSession(
      ctx,
      systems,
      await operatorLinks.recover(parseReference(ctx.params.reference), ctx.state.session),
    );
    redirect(ctx, '/admin');
  });

  router.get('/setup/:reference', showSetup);

  router.post('/setup/:reference', (ctx) =>
    submit(
      ctx,
      async () => {
        const input = { ...fields(ctx, ['name', 'username']), email: field(ctx, 'email') };
        const reference = parseReference(ctx.params.reference);
        useSession(ctx, systems, await operatorLinks.createFirstAdmin(reference, input, ctx.state.session));
        redirect(ctx, '/');
      },
      () => showSetup(ctx),
    ),
  );
}
