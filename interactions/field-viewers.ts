import { msg } from '../src/base/wording.ts';
import { type PageRouter, queryValue, type RouteContext } from '../src/http/context.ts';
import type { Session } from '../src/systems/access/sessions.ts';
import type { Systems } from '../src/systems/index.ts';
import { sessionOrSignIn } from './sign-in-request.ts';

export function fieldViewerRoutes(router: PageRouter, { fieldViewers }: Systems): void {
  async function viewer(ctx: RouteContext): Promise<Session | undefined> {
    const session = sessionOrSignIn(ctx, { level: 'bronze' }, ctx.url);
    return session && sessionOrSignIn(ctx, { level: await fieldViewers.levelFor(session) }, ctx.url);
  }

  router.get('/lookup', async (ctx) => {
    const session = await viewer(ctx);
    if (!session) return;
    const result = await fieldViewers.search(session, queryValue(ctx, 'q'));
    ctx.pages.render(ctx, 'lookup', { title: msg('Look up a member'), wide: true, ...result });
  });

  router.get('/lookup/:id', async (ctx) => {
    const session = await viewer(ctx);
    if (!session) return;
    const { name, values } = await fieldViewers.view(session, ctx.params.id!);
    ctx.pages.render(ctx, 'lookup-member', { title: name, wide: true, values });
  });
}
