// The page that waits, and the page that the mailed link opens.
import { SECOND } from '../src/base/clock.ts';
import { Refusal } from '../src/base/refusal.ts';
import { parseReference } from '../src/base/secrets.ts';
import { msg } from '../src/base/wording.ts';
import { type PageRouter, redirect, type RouteContext } from '../src/http/context.ts';
import { recallFlow } from '../src/http/cookies.ts';
import { field, submit, ticked } from '../src/http/forms.ts';
import { useSession } from '../src/http/session-cookie.ts';
import { meets } from '../src/systems/access/admission.ts';
import type { Systems } from '../src/systems/index.ts';
import { isWaitingBrowser } from '../src/systems/sign-in/address-proofs.ts';
import type { MagicLink } from '../src/systems/sign-in/magic-links.ts';
import { carryOn, signInUrl } from './sign-in-request.ts';

// Below the 30 s after which some proxies give up on a quiet request.
const LONG_POLL = 25 * SECOND;

/** Goes ahead of the session: so late an answer could put back a cookie that has since been replaced. */
export function longPollRoute(router: PageRouter, { magicLinks, joining, flowWatcher }: Systems): void {
  for (const [path, system] of [
    ['/login', magicLinks],
    ['/join', joining],
  ] as const) {
    router.get(`${path}/wait/:id/status`, async (ctx) => {
      const proof = await system.findWaiting(recallFlow(ctx, ctx.params.id));
      ctx.body = { changed: !proof || (await flowWatcher.changed(proof.id, LONG_POLL)) };
    });
  }
}

export function magicLinkRoutes(router: PageRouter, systems: Systems): void {
  const { magicLinks, catalog, passkeys, factors } = systems;

  const waitingLink = (ctx: RouteContext): Promise<MagicLink | undefined> =>
    magicLinks.findWaiting(recallFlow(ctx, ctx.params.id));
  const mailedLink = (ctx: RouteContext): Promise<MagicLink> =>
    magicLinks.open(parseReference(ctx.params.reference));

  function showEnded(ctx: RouteContext, link: MagicLink | undefined): void {
    ctx.pages.render(
      ctx,
      'message',
      {
        title:
          link?.state === 'cancelled' ? msg('This sign-in was cancelled') : msg('This sign-in has expired'),
        text: msg(
          'A link works once, for 15 minutes, and signs in the browser that asked for it. Ask for a new one to carry on.',
        ),
        link: { href: link ? signInUrl(link.data.request) : '/login', label: msg('Sign in again') },
      },
      410,
    );
  }

  async function showApproval(ctx: RouteContext, link: MagicLink): Promise<void> {
    const { browser, ip, asked, request } = link.data;
    ctx.pages.render(ctx, 'approve', {
      title: msg('Approve this sign-in?'),
      scripts: ['approve.js'],
      flowId: link.id,
      asking: { browser, ip, asked, app: (await catalog.current()).clients.get(request.app ?? '')?.label },
      sameBrowser: isWaitingBrowser(link, recallFlow(ctx, link.id)),
    });
  }

  async function finish(ctx: RouteContext, link: MagicLink): Promise<void> {
    const { request, holdsPasskeys } = link.data;
    const session = await magicLinks.finish(link, ctx.state.session);
    if (session) useSession(ctx, systems, session);
    // The offer stands in the member's way only where one press would add a passkey. The home page has it too.
    const offer =
      holdsPasskeys &&
      session &&
      meets(session, request) &&
      (await passkeys.worthOffering(session)) &&
      !(await factors.heldBy(session.member.id)).any;
    if (offer) redirect(ctx, signInUrl(request, '/account/passkeys', { offer: 1 }));
    else carryOn(ctx, request);
  }

  router.get('/login/wait/:id', async (ctx) => {
    const link = await waitingLink(ctx);
    if (link?.state === 'used') return carryOn(ctx, link.data.request);
    if (!link || link.expired || link.state === 'cancelled') return showEnded(ctx, link);
    if (link.state === 'approved' && ctx.method === 'GET') return finish(ctx, link);
    const { email, code, request } = link.data;
    ctx.pages.render(ctx, 'waiting', {
      title: msg('Check your email'),
      scripts: ['waiting.js'],
      reloadsWithoutScript: true,
      flowId: link.id,
      email,
      code,
      startAgain: signInUrl(request),
      mailIsPrinted: !systems.config.smtpUrl,
    });
  });

  router.get('/link/:reference', async (ctx) => showApproval(ctx, await mailedLink(ctx)));

  router.post('/link/:reference', async (ctx) => {
    const link = await mailedLink(ctx);
    const cookie = recallFlow(ctx, link.id);
    const approve = async (): Promise<void> => {
      await magicLinks.approve(link, cookie, field(ctx, 'code'));
      const [sameBrowser, waitingPage] = [isWaitingBrowser(link, cookie), `/login/wait/${link.id}`];
      // If the waiting tab is gone or asleep, this one takes its place.
      if (sameBrowser && !ticked(ctx, 'waiting_tab')) return redirect(ctx, waitingPage);
      ctx.pages.render(ctx, 'message', {
        title: msg('Approved'),
        text: msg('Go back to the page where you started: it is signing you in. You can close this one.'),
        // The waiting tab may have died since it last answered.
        link: sameBrowser && { href: waitingPage, label: msg('If it is stuck, carry on here') },
      });
    };
    await submit(ctx, approve, () => showApproval(ctx, link));
  });

  router.post('/link/:reference/cancel', async (ctx) => {
    const link = await mailedLink(ctx);
    const cancel = async (): Promise<void> => {
      // Mail scanners press every button, and would cancel every sign-in.
      if (!isWaitingBrowser(link, recallFlow(ctx, link.id)) && !ticked(ctx, 'not_me')) {
        throw new Refusal(msg('To cancel this sign-in, tick the box and press the button again.'), {
          field: 'not_me',
        });
      }
      await magicLinks.cancel(link, 'cancelled by the member');
      ctx.pages.render(ctx, 'message', {
        title: msg('Sign-in cancelled'),
        text: msg(
          'Nobody was let in, and the link no longer works. If these emails keep coming, tell an admin.',
        ),
        link: false,
      });
    };
    await submit(ctx, cancel, () => showApproval(ctx, link));
  });
}
