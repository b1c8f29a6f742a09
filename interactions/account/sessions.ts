import { msg } from '../../src/base/wording.ts';
import { type PageRouter, redirect, wholeNumber } from '../../src/http/context.ts';
import { redirectWithNotice } from '../../src/http/notices.ts';
import { signOut } from '../../src/http/session-cookie.ts';
import type { Systems } from '../../src/systems/index.ts';
import { accountGuards } from './guards.ts';

const PAGE = '/account/sessions';

export function sessionRoutes(router: PageRouter, systems: Systems): void {
  const { signOuts, sessionList, sessions, grants, auditLog, catalog } = systems;
  const { asMember } = accountGuards(systems, PAGE);

  router.get(
    PAGE,
    asMember(async (ctx, { member }) => {
      ctx.pages.render(ctx, 'account/sessions', {
        title: msg('Your account'),
        wide: true,
        sessions: await sessionList.sessionsOf(member.id),
        apps: await sessionList.lastingAccessOf(member.id),
      });
    }),
  );

  router.get(
    '/account/activity',
    asMember(async (ctx, { member }) => {
      const found = await auditLog.search({ aboutId: member.id, before: wholeNumber(ctx, 'before') });
      const { clients } = await catalog.current();
      ctx.pages.render(ctx, 'account/activity', {
        title: msg('Your account'),
        wide: true,
        clients,
        ...found,
      });
    }),
  );

  router.post(
    `${PAGE}/:id/end`,
    asMember(async (ctx, { member }) => {
      await signOuts.endWithOfflineAccess(member.id, () => sessions.end(ctx.params.id!, member.id));
      redirectWithNotice(ctx, PAGE, msg('That session has ended.'));
    }),
  );

  router.post(
    `${PAGE}/end-others`,
    asMember(async (ctx, { id, member }) => {
      await signOuts.endWithOfflineAccess(member.id, () => sessions.endAllFor(member.id, { except: id }));
      redirectWithNotice(ctx, PAGE, msg('Your other sessions have ended.'));
    }),
  );

  router.post(
    `${PAGE}/end-all`,
    asMember(async (ctx, { member }) => {
      await signOuts.shutOut([member.id]);
      await signOut(ctx, systems);
      redirect(ctx, '/logout');
    }),
  );

  router.post(
    '/account/apps/:id/revoke',
    asMember(async (ctx, { member }) => {
      await grants.revokeApp(member.id, ctx.params.id!);
      redirectWithNotice(ctx, PAGE, msg('That app no longer has access.'));
    }),
  );
}
