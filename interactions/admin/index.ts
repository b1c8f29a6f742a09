import { Router } from '@koa/router';
import { readForm } from '../../src/http/body.ts';
import type { Middleware, PageRouter } from '../../src/http/context.ts';
import { checkCsrf } from '../../src/http/forms.ts';
import { loadSession } from '../../src/http/session-cookie.ts';
import { readUpload } from '../../src/http/upload.ts';
import type { Systems } from '../../src/systems/index.ts';
import { Refusal } from '../../src/systems/refusal.ts';
import { MAX_FILE_BYTES } from '../../src/systems/spreadsheet/table.ts';
import { sessionOrSignIn, signInUrl } from '../sign-in-request.ts';
import { auditRoutes } from './audit.ts';
import { clientRoutes } from './clients.ts';
import { explainRoutes } from './explain.ts';
import { importRoutes } from './import.ts';
import { memberRoutes } from './members.ts';
import { roleRoutes } from './roles.ts';
import { systemRoutes } from './system.ts';

/** Lets only an admin at gold through, and only then reads a large body. */
function requireAdmin({ roles }: Systems): Middleware {
  return async (ctx, next) => {
    const posted = ctx.method === 'POST';
    const returnTo = posted ? '/admin' : ctx.url;
    const session = sessionOrSignIn(ctx, { level: 'bronze' }, returnTo);
    if (!session) return;
    if (!roles.isAdmin(session.member)) throw new Refusal('These pages are for admins.', { status: 403 });

    const upload = posted && ctx.is('multipart');
    if ((!posted || upload) && !sessionOrSignIn(ctx, { level: 'gold' }, returnTo)) return;
    if (upload) Object.assign(ctx.state, await readUpload(ctx, MAX_FILE_BYTES));
    else ctx.state.form = posted ? await readForm(ctx) : new URLSearchParams();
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

export function adminRouter(systems: Systems): PageRouter {
  const router: PageRouter = new Router({ sensitive: true });
  router.use(loadSession(systems), requireAdmin(systems));
  for (const addTo of [
    auditRoutes,
    memberRoutes,
    importRoutes,
    roleRoutes,
    clientRoutes,
    explainRoutes,
    systemRoutes,
  ])
    addTo(router, systems);
  return router;
}
