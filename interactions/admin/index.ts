import { Router } from '@koa/router';
import type { Level } from '../../src/base/levels.ts';
import { Refusal } from '../../src/base/refusal.ts';
import { readForm } from '../../src/http/body.ts';
import type { Context, Middleware, PageRouter } from '../../src/http/context.ts';
import { checkCsrf } from '../../src/http/forms.ts';
import { resumeSession } from '../../src/http/session-cookie.ts';
import { readUpload } from '../../src/http/upload.ts';
import type { Session } from '../../src/systems/access/sessions.ts';
import type { Systems } from '../../src/systems/index.ts';
import { MAX_FILE_BYTES } from '../../src/systems/membership/spreadsheet/table.ts';
import { sessionOrSignIn, signInUrl } from '../sign-in-request.ts';
import { auditRoutes } from './audit.ts';
import { clientRoutes } from './clients.ts';
import { doorRoutes } from './doors.ts';
import { explainRoutes } from './explain.ts';
import { fieldRoutes } from './fields.ts';
import { importRoutes } from './import.ts';
import { joiningRoutes } from './joining.ts';
import { lookRoutes } from './look.ts';
import { memberListRoutes } from './member-list.ts';
import { memberRoutes } from './members.ts';
import { overviewRoutes } from './overview.ts';
import { roleRoutes } from './roles.ts';
import { systemRoutes } from './system.ts';

/** The session as it stands now, if it is an admin's. Undefined once the browser has been sent to sign in. */
async function adminSession(ctx: Context, systems: Systems, level: Level): Promise<Session | undefined> {
  const returnTo = ctx.method === 'POST' ? '/admin' : ctx.url;
  await resumeSession(ctx, systems);
  const session = sessionOrSignIn(ctx, { level: 'bronze' }, returnTo);
  if (session && !systems.roles.isAdmin(session.member))
    throw new Refusal('These pages are for admins.', { status: 403 });
  return session && sessionOrSignIn(ctx, { level }, returnTo);
}

/** Lets only an admin at gold through. A large body is checked for both before and after it is read. */
function requireAdmin(systems: Systems): Middleware {
  return async (ctx, next) => {
    const posted = ctx.method === 'POST';
    if (posted && ctx.is('multipart')) {
      if (!(await adminSession(ctx, systems, 'gold'))) return;
      Object.assign(ctx.state, await readUpload(ctx, MAX_FILE_BYTES));
    } else ctx.state.form = posted ? await readForm(ctx) : new URLSearchParams();

    const session = await adminSession(ctx, systems, posted ? 'bronze' : 'gold');
    if (!session) return;
    if (posted) checkCsrf(ctx);
    if (session.level === 'gold') return void (await next());

    // Gold ran out while they filled the form in. Hold on to what they typed.
    const confirm = signInUrl({ level: 'gold', next: '/admin' });
    ctx.pages.render(
      ctx,
      'admin/send-again',
      { title: "Confirm it's you", confirm, sent: [...ctx.state.form] },
      403,
    );
  };
}

/** An admin who was removed or signed out while their change waited for an import makes no change. */
async function checkStillAdmin({ state }: Context, { members, roles, sessions }: Systems): Promise<void> {
  const { id, member } = state.session!;
  if (!(await sessions.exists(id)) || !roles.isAdmin(await members.get(member.id)))
    throw new Refusal('Nothing was saved, because you are no longer signed in as an admin.', { status: 410 });
}

export function adminRouter(systems: Systems): PageRouter {
  const router: PageRouter = new Router({ sensitive: true });
  router.use(requireAdmin(systems));
  router.use((ctx, next) => systems.memberLock.rechecking(() => checkStillAdmin(ctx, systems), next));
  for (const addTo of [
    overviewRoutes,
    auditRoutes,
    memberRoutes,
    memberListRoutes,
    joiningRoutes,
    fieldRoutes,
    importRoutes,
    roleRoutes,
    clientRoutes,
    doorRoutes,
    explainRoutes,
    lookRoutes,
    systemRoutes,
  ])
    addTo(router, systems);
  return router;
}
