import { pageOf } from '../src/base/paging.ts';
import { Refusal } from '../src/base/refusal.ts';
import { isUuid } from '../src/base/secrets.ts';
import { msg, type Text } from '../src/base/wording.ts';
import { pageNumber, type PageRouter, type RouteContext } from '../src/http/context.ts';
import { redirectWithNotice } from '../src/http/notices.ts';
import type { Session } from '../src/systems/access/sessions.ts';
import type { Systems } from '../src/systems/index.ts';
import { notAnApprover } from '../src/systems/membership/applicants.ts';
import { sessionOrSignIn } from './sign-in-request.ts';

const LIST = '/approvals';

export function approvalRoutes(router: PageRouter, { applicants, profileFields, roles }: Systems): void {
  /** Undefined once the browser has been sent to sign in. */
  async function approverSession(ctx: RouteContext): Promise<Session | undefined> {
    const session = sessionOrSignIn(ctx, { level: 'bronze' }, LIST);
    if (!session) return undefined;
    const level = await applicants.levelToApprove(session.member);
    if (!level) throw notAnApprover();
    return sessionOrSignIn(ctx, { level }, LIST);
  }

  router.get(LIST, async (ctx) => {
    const session = await approverSession(ctx);
    if (!session) return;
    ctx.pages.render(ctx, 'approvals', {
      title: msg('Approvals'),
      wide: true,
      found: pageOf(await applicants.all(), pageNumber(ctx)),
      // Approving gives no right to read profile fields.
      fields: roles.isAdmin(session.member) ? await profileFields.all() : [],
    });
  });

  function answer(verb: string, act: (id: string, by: Session) => Promise<Text>): void {
    router.post(`${LIST}/:id/${verb}`, async (ctx) => {
      const session = await approverSession(ctx);
      if (!session) return;
      const news = await act(isUuid(ctx.params.id) ? ctx.params.id : '', session).catch((error: unknown) => {
        if (error instanceof Refusal && error.status !== 403) return error;
        throw error;
      });
      redirectWithNotice(ctx, LIST, news);
    });
  }

  answer('approve', async (id, by) =>
    msg('{email} is now a member.', { email: (await applicants.approve(id, by)).email }),
  );
  answer('decline', async (id, by) =>
    msg('The application from {email} has been declined and erased.', {
      email: (await applicants.decline(id, by)).email,
    }),
  );
}
