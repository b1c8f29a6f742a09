// Where a browser comes back from a fob station, with a ticket or without.
import { Refusal } from '../src/base/refusal.ts';
import { msg } from '../src/base/wording.ts';
import {
  type Context,
  type PageRouter,
  queryValue,
  redirect,
  type RouteContext,
} from '../src/http/context.ts';
import { recallFlow, rememberFlow } from '../src/http/cookies.ts';
import { field } from '../src/http/forms.ts';
import { redirectWithNotice } from '../src/http/notices.ts';
import { useSession } from '../src/http/session-cookie.ts';
import type { Systems } from '../src/systems/index.ts';
import type { Tap } from '../src/systems/sign-in/keyfob-taps.ts';
import { carryOn, signInUrl } from './sign-in-request.ts';

/** A station knows nothing of members or apps, so it is told which language to speak. */
export async function goToStation(
  ctx: Context,
  { keyfobTaps }: Systems,
  purpose: Pick<Tap['data'], 'request' | 'enrol'>,
): Promise<void> {
  const { cookie, url } = await keyfobTaps.start({ station: field(ctx, 'station'), ...purpose });
  rememberFlow(ctx, cookie);
  redirect(ctx, `${url}&ui_locales=${ctx.pages.translatorFor(ctx).code}`);
}

/** Sends the browser to a station, to add a fob to a member and then come back to `next`. */
export async function scanFobFor(
  ctx: RouteContext,
  systems: Systems,
  memberId: string,
  next: string,
): Promise<void> {
  await goToStation(ctx, systems, {
    request: { next, level: 'bronze' },
    enrol: { memberId, by: ctx.state.session!.member.id },
  });
}

export function keyfobRoutes(router: PageRouter, systems: Systems): void {
  const { keyfobTaps, keyfobs, factors, members, roles } = systems;

  async function enrol(ctx: RouteContext, tap: Tap, ticket: string): Promise<void> {
    const { session } = ctx.state;
    const { memberId, by } = tap.data.enrol!;
    const mayAssign = session?.level === 'gold' && roles.isAdmin(session.member);
    if (session?.member.id !== by || (memberId !== by && !mayAssign)) {
      throw new Refusal(msg("Confirm it's you, then add the fob again."));
    }
    await factors.change(session, async () =>
      keyfobs.add(await members.get(memberId), await keyfobTaps.redeem(tap, ticket)),
    );
    redirectWithNotice(ctx, tap.data.request.next, msg('The fob has been added.'));
  }

  router.get('/keyfob/:id', async (ctx) => {
    const tap = await keyfobTaps.find(recallFlow(ctx, ctx.params.id));
    if (!tap) {
      const text = msg('A tap works once, for a minute, in the browser that asked for it.');
      const link = { href: '/login', label: msg('Sign in again') };
      return ctx.pages.render(ctx, 'message', { title: msg('This fob request has ended'), text, link }, 410);
    }
    const { request } = tap.data;
    const back = tap.data.enrol ? request.next : signInUrl(request);
    const ticket = queryValue(ctx, 'ticket');
    if (!ticket || ctx.method !== 'GET') return redirect(ctx, back);
    try {
      if (tap.data.enrol) return await enrol(ctx, tap, ticket);
      useSession(ctx, systems, await keyfobTaps.signIn(tap, ticket, ctx.state.session));
      carryOn(ctx, request);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      redirectWithNotice(ctx, back, error);
    }
  });
}
