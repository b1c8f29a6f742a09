// The sign-in page, which asks only for what the session lacks.
import { satisfies } from '../src/base/levels.ts';
import { msg } from '../src/base/wording.ts';
import { PASSKEY_SCRIPTS } from '../src/http/assets.ts';
import { type Context, type PageRouter, queryValue, redirect } from '../src/http/context.ts';
import { rememberFlow } from '../src/http/cookies.ts';
import { csrfToken, field, submit, ticked } from '../src/http/forms.ts';
import { useSession, wasShared } from '../src/http/session-cookie.ts';
import { meets } from '../src/systems/access/admission.ts';
import type { Systems } from '../src/systems/index.ts';
import { stationsIn } from '../src/systems/sign-in/keyfob-taps.ts';
import type { SignInRequest } from '../src/systems/sign-in/magic-links.ts';
import { goToStation } from './keyfob.ts';
import { carryOn, readSignInRequest, signInUrl } from './sign-in-request.ts';

async function showSignIn(ctx: Context, { catalog, factors, passkeys }: Systems): Promise<void> {
  const request = readSignInRequest(ctx);
  const { session } = ctx.state;
  const current = await catalog.current();
  // Whoever holds a fob learns nothing of its owner's address or factors.
  const known = satisfies(session?.level, 'bronze') && !queryValue(ctx, 'other') ? session : undefined;
  const held = known && (await factors.heldBy(known.member.id));
  const page = {
    title: session && !queryValue(ctx, 'other') ? msg("Confirm it's you") : msg('Sign in'),
    scripts: passkeys.available ? PASSKEY_SCRIPTS : [],
    app: current.clients.get(request.app ?? '')?.label,
    held,
    passkeys: passkeys.available,
    url: (path: string) => signInUrl(request, path),
    cancel: /^\/interaction\/[\w-]+/.exec(request.next)?.[0].concat('/cancel'),
    someoneElse: signInUrl(request, '/login', { other: 1 }),
  };

  const lacksSecondFactor = known && request.level === 'gold' && !meets(known, request);
  if (lacksSecondFactor && held!.any) return ctx.pages.render(ctx, 'second-factor', page);
  if (lacksSecondFactor && satisfies(known.level, 'silver')) {
    return ctx.pages.render(ctx, 'first-factor', { ...page, title: msg('Add a second step') });
  }
  ctx.pages.render(ctx, 'sign-in', {
    ...page,
    email: request.hint ?? known?.member.email,
    wasShared: wasShared(ctx),
    mustEnrol: lacksSecondFactor,
    stations: request.level === 'plastic' ? stationsIn(current) : [],
  });
}

export function signInRoutes(router: PageRouter, systems: Systems): void {
  const { magicLinks, passkeys, totp } = systems;

  /** A way to sign in. If it is refused, the page comes back and the request is kept. */
  function method(path: string, attempt: (ctx: Context, request: SignInRequest) => Promise<void>): void {
    router.post(path, (ctx) =>
      submit(
        ctx,
        () => attempt(ctx, readSignInRequest(ctx)),
        () => showSignIn(ctx, systems),
      ),
    );
  }

  // The other paths are left in the address bar by a refused form.
  router.get(['/login', '/login/passkey', '/login/code', '/login/keyfob'], async (ctx) => {
    const request = readSignInRequest(ctx);
    if (meets(ctx.state.session, request)) redirect(ctx, request.next);
    else await showSignIn(ctx, systems);
  });

  method('/login', async (ctx, request) => {
    const device = { shared: ticked(ctx, 'shared'), holdsPasskeys: ticked(ctx, 'holds_passkeys') };
    const waiting = await magicLinks.request(field(ctx, 'email'), request, device, ctx.state.session);
    rememberFlow(ctx, waiting);
    redirect(ctx, `/login/wait/${waiting.id}`);
  });

  router.post('/login/passkey/options', (ctx) => {
    ctx.body = passkeys.requestOptions(csrfToken(ctx));
  });

  method('/login/passkey', async (ctx, request) => {
    const answer = { json: field(ctx, 'credential'), browser: csrfToken(ctx) };
    useSession(ctx, systems, await passkeys.signIn(answer, ctx.state.session, ticked(ctx, 'shared')));
    carryOn(ctx, request);
  });

  method('/login/code', async (ctx, request) => {
    useSession(ctx, systems, await totp.stepUp(ctx.state.session, field(ctx, 'code')));
    carryOn(ctx, request);
  });

  method('/login/keyfob', (ctx, request) => goToStation(ctx, systems, { request }));
}
