// Adding a passkey or TOTP: from the account, from the offer, or in the middle of a step-up.
import { Refusal } from '../../src/base/refusal.ts';
import { msg } from '../../src/base/wording.ts';
import { PASSKEY_SCRIPTS } from '../../src/http/assets.ts';
import { type PageRouter, queryValue, redirect, type RouteContext } from '../../src/http/context.ts';
import { recallFlow, rememberFlow } from '../../src/http/cookies.ts';
import { csrfToken, field, submit } from '../../src/http/forms.ts';
import { redirectWithNotice } from '../../src/http/notices.ts';
import { describeBrowser } from '../../src/http/pages.ts';
import { qrImage } from '../../src/http/qr.ts';
import { useSession } from '../../src/http/session-cookie.ts';
import type { Session } from '../../src/systems/access/sessions.ts';
import type { Systems } from '../../src/systems/index.ts';
import type { Enrolled } from '../../src/systems/sign-in/factors.ts';
import type { TotpSetup } from '../../src/systems/sign-in/totp.ts';
import { readSignInRequest, signInUrl } from '../sign-in-request.ts';
import { accountGuards } from './guards.ts';

const keepingRequest = (ctx: RouteContext, path: string): string => signInUrl(readSignInRequest(ctx), path);

/** The sign-in page passes on anyone who needs nothing more. */
const wayBack = (ctx: RouteContext): string => keepingRequest(ctx, '/login');

export function showRecoveryCodes(ctx: RouteContext, codes: string[], next: string): void {
  ctx.pages.render(ctx, 'account/recovery-codes', { title: msg('Save your recovery codes'), codes, next });
}

function finish(ctx: RouteContext, systems: Systems, { session, recoveryCodes }: Enrolled): void {
  useSession(ctx, systems, session);
  if (recoveryCodes) showRecoveryCodes(ctx, recoveryCodes, wayBack(ctx));
  else redirect(ctx, wayBack(ctx));
}

function passkeyRoutes(router: PageRouter, systems: Systems): void {
  const { passkeys, factors } = systems;
  const { asMember, confirmed } = accountGuards(systems, (ctx) => keepingRequest(ctx, '/account/passkeys'));

  function show(ctx: RouteContext): void {
    const offer = queryValue(ctx, 'offer') !== '';
    ctx.pages.render(ctx, 'account/passkey', {
      title: offer ? msg('Sign in faster next time') : msg('Add a passkey'),
      scripts: PASSKEY_SCRIPTS,
      offer,
      url: (path: string) => keepingRequest(ctx, path),
    });
  }

  router.get('/account/passkeys', confirmed(show));
  router.post(
    '/account/passkeys/options',
    confirmed(async (ctx, session) => {
      ctx.body = await passkeys.creationOptions(session, csrfToken(ctx));
    }),
  );
  router.post(
    '/account/passkeys',
    confirmed((ctx, session) => {
      const answer = { json: field(ctx, 'credential'), browser: csrfToken(ctx) };
      const add = async (): Promise<void> =>
        finish(
          ctx,
          systems,
          await passkeys.add(
            session,
            answer,
            field(ctx, 'name'),
            ctx.pages.translatorFor(ctx).say(describeBrowser(ctx.get('User-Agent'))),
          ),
        );
      return submit(ctx, add, () => show(ctx));
    }),
  );
  router.post(
    '/account/passkeys/dismiss',
    asMember(async (ctx, { member }) => {
      await factors.dismissPasskeyOffer(member.id);
      redirect(ctx, wayBack(ctx));
    }),
  );
}

function totpRoutes(router: PageRouter, systems: Systems): void {
  const { totp } = systems;
  const { confirmed } = accountGuards(systems, wayBack);

  const withSetup = (
    handle: (ctx: RouteContext, session: Session, setup: TotpSetup) => Promise<void>,
  ): ReturnType<typeof confirmed> =>
    confirmed(async (ctx, session) => {
      const setup = await totp.findSetup(session, recallFlow(ctx, ctx.params.id));
      if (setup) return handle(ctx, session, setup);
      redirectWithNotice(ctx, wayBack(ctx), new Refusal(msg('That setup is finished or has expired.')));
    });

  async function show(ctx: RouteContext, session: Session, setup: TotpSetup): Promise<void> {
    const uri = await totp.uriFor(session, setup);
    ctx.pages.render(ctx, 'account/totp', {
      title: msg('Set up an authenticator app'),
      uri,
      qr: qrImage(uri, { pixelSize: 1 }),
      key: setup.data.seed.match(/.{1,4}/g)!.join(' '),
      back: wayBack(ctx),
    });
  }

  router.post(
    '/account/totp',
    confirmed(async (ctx, session) => {
      const setup = await totp.startSetup(session);
      rememberFlow(ctx, setup);
      redirect(ctx, keepingRequest(ctx, `/account/totp/setup/${setup.id}`));
    }),
  );
  router.get('/account/totp/setup/:id', withSetup(show));
  router.post(
    '/account/totp/setup/:id',
    withSetup((ctx, session, setup) =>
      submit(
        ctx,
        async () => finish(ctx, systems, await totp.finishSetup(session, setup, field(ctx, 'code'))),
        () => show(ctx, session, setup),
      ),
    ),
  );
}

export function enrolRoutes(router: PageRouter, systems: Systems): void {
  passkeyRoutes(router, systems);
  totpRoutes(router, systems);
}
