import type { Context, PageRouter } from '../src/http/context.ts';
import { redirect } from '../src/http/context.ts';
import { rememberFlow } from '../src/http/cookies.ts';
import { field, submit, ticked } from '../src/http/forms.ts';
import { meets } from '../src/systems/admission.ts';
import type { Systems } from '../src/systems/index.ts';
import { satisfies } from '../src/systems/levels.ts';
import { readSignInRequest, signInUrl } from './sign-in-request.ts';

export async function showSignIn(ctx: Context, { catalog }: Systems): Promise<void> {
  const request = readSignInRequest(ctx);
  const { session } = ctx.state;
  const { clients } = await catalog.current();
  ctx.pages.render(ctx, 'sign-in', {
    title: session ? "Confirm it's you" : 'Sign in',
    app: clients.get(request.app ?? '')?.label,
    // Whoever holds a fob does not learn its owner's address.
    email: request.hint ?? (satisfies(session?.level, 'bronze') ? session!.member.email : ''),
    url: (path: string) => signInUrl(request, path),
    cancel: /^\/interaction\/[\w-]+/.exec(request.next)?.[0].concat('/cancel'),
  });
}

export function signInRoutes(router: PageRouter, systems: Systems): void {
  router.get('/login', async (ctx) => {
    const request = readSignInRequest(ctx);
    if (meets(ctx.state.session, request)) redirect(ctx, request.next);
    else await showSignIn(ctx, systems);
  });

  router.post('/login', (ctx) =>
    submit(
      ctx,
      async () => {
        const waiting = await systems.magicLinks.request(
          field(ctx, 'email'),
          readSignInRequest(ctx),
          ticked(ctx, 'shared'),
        );
        rememberFlow(ctx, waiting);
        redirect(ctx, `/login/wait/${waiting.id}`);
      },
      () => showSignIn(ctx, systems),
    ),
  );
}
