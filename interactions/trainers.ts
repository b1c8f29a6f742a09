import { satisfies } from '../src/base/levels.ts';
import { msg } from '../src/base/wording.ts';
import { pageNumber, type PageRouter, queryValue, type RouteContext } from '../src/http/context.ts';
import { field, submit } from '../src/http/forms.ts';
import { redirectWithNotice } from '../src/http/notices.ts';
import { resumeSession } from '../src/http/session-cookie.ts';
import type { Session } from '../src/systems/access/sessions.ts';
import type { Systems } from '../src/systems/index.ts';
import { daysAfter, endOfTerm, type Role } from '../src/systems/members/role-fields.ts';
import { personCalled } from '../src/systems/membership/role-holders.ts';
import { WARNING_DAYS } from '../src/systems/membership/role-reminders.ts';
import { trainersPage } from '../src/systems/membership/trainers.ts';
import { sessionOrSignIn, signInUrl } from './sign-in-request.ts';

export function trainerRoutes(router: PageRouter, systems: Systems): void {
  const { trainers, clock } = systems;

  /** Undefined once the browser has been asked to sign in. */
  async function admit(ctx: RouteContext): Promise<{ session: Session; role: Role } | undefined> {
    const next = ctx.method === 'POST' ? trainersPage(ctx.params.name!) : ctx.url;
    const session = sessionOrSignIn(ctx, { level: 'bronze' }, next);
    if (!session) return undefined;
    const { role, level } = await trainers.rightTo(session.member, ctx.params.name!);
    if (satisfies(session.level, level)) return { session, role };
    if (ctx.method === 'POST') {
      const page = {
        title: msg("Confirm it's you"),
        confirm: signInUrl({ level, next }),
        sent: [...ctx.state.form],
      };
      ctx.pages.render(ctx, 'admin/send-again', page, 403);
    } else sessionOrSignIn(ctx, { level }, next);
    return undefined;
  }

  async function show(ctx: RouteContext): Promise<void> {
    const { role } = (await admit(ctx)) ?? {};
    if (!role) return;
    ctx.pages.render(ctx, 'trainer', {
      title: msg('Role: {role}', { role: role.name }),
      wide: true,
      role,
      personCalled,
      base: trainersPage(role.name),
      endOfTerm: endOfTerm(role, clock.today()),
      soon: daysAfter(clock.today(), WARNING_DAYS),
      found: await trainers.holders(role, queryValue(ctx, 'q'), pageNumber(ctx)),
    });
  }

  function form(
    path: string,
    act: (ctx: RouteContext, session: Session, role: string) => Promise<void>,
  ): void {
    router.post(path, async (ctx) => {
      const admitted = await admit(ctx);
      if (!admitted) return;
      // The refusal may be that they are no longer a trainer, and then the holders are not theirs to see.
      const showAgain = (): Promise<void> => resumeSession(ctx, systems).then(() => show(ctx));
      await submit(ctx, () => act(ctx, admitted.session, admitted.role.name), showAgain);
    });
  }

  router.get('/roles/:name', show);

  form('/roles/:name', async (ctx, session, role) => {
    const [base, until] = [trainersPage(role), field(ctx, 'until')];
    const result = await trainers.grant(session, role, field(ctx, 'member'), until);
    if ('choices' in result)
      return ctx.pages.render(ctx, 'trainer-choice', {
        title: msg('Who gets {role}?', { role }),
        wide: true,
        base,
        until,
        personCalled,
        ...result,
      });
    const [name, lastDay] = [personCalled(result.holder.label), result.holder.until];
    redirectWithNotice(
      ctx,
      base,
      lastDay
        ? msg('{name} holds {role} until {day}.', { name, role, day: { day: lastDay } })
        : msg('{name} holds {role}.', { name, role }),
    );
  });

  form('/roles/:name/revoke', async (ctx, session, role) => {
    const { label } = await trainers.takeAway(session, role, field(ctx, 'member'));
    redirectWithNotice(
      ctx,
      trainersPage(role),
      msg('{name} no longer holds {role}.', { name: personCalled(label), role }),
    );
  });
}
