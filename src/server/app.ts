import { Router } from '@koa/router';
import Koa from 'koa';
import { accountRoutes } from '../../interactions/account/index.ts';
import { adminRouter } from '../../interactions/admin/index.ts';
import { appRequestRoutes } from '../../interactions/app-request.ts';
import { approvalRoutes } from '../../interactions/approvals.ts';
import { cardRoutes } from '../../interactions/card.ts';
import { discourseRoutes } from '../../interactions/discourse.ts';
import { fieldViewerRoutes } from '../../interactions/field-viewers.ts';
import { forwardAuthRoutes, proxyRoutes } from '../../interactions/forward-auth.ts';
import { homeRoutes } from '../../interactions/home.ts';
import { joinRoutes } from '../../interactions/join.ts';
import { keyfobRoutes } from '../../interactions/keyfob.ts';
import { logoutRoutes } from '../../interactions/logout.ts';
import { longPollRoute, magicLinkRoutes } from '../../interactions/magic-link.ts';
import { operatorLinkRoutes } from '../../interactions/operator-link.ts';
import { signInRoutes } from '../../interactions/sign-in.ts';
import { trainerRoutes } from '../../interactions/trainers.ts';
import { apiRouter } from '../api/index.ts';
import { notFound } from '../base/refusal.ts';
import { msg } from '../base/wording.ts';
import { Assets } from '../http/assets.ts';
import type { PageRouter, State } from '../http/context.ts';
import { answerErrors, describeError } from '../http/errors.ts';
import { checkForm } from '../http/forms.ts';
import { healthRoutes } from '../http/health.ts';
import { keepLookCurrent, LOOK_PATH, serveLook } from '../http/look.ts';
import { Pages } from '../http/pages.ts';
import { oneLocalName, pinToIssuer, type RequestObserver, trackRequest } from '../http/request.ts';
import { securityHeaders } from '../http/security-headers.ts';
import { loadSession } from '../http/session-cookie.ts';
import { Protocol } from '../oidc/protocol.ts';
import { endpointAt } from '../oidc/routes.ts';
import { rescueSignOut } from '../oidc/sign-out.ts';
import type { Systems } from '../systems/index.ts';

export interface App {
  app: Koa<State>;
  routers: { pages: PageRouter; admin: PageRouter; api: PageRouter };
  protocol: Protocol;
}

export function createApp(systems: Systems, observe?: RequestObserver): App {
  const { config, log } = systems;
  const assets = new Assets();
  const protocol = new Protocol(systems);

  const proxies: PageRouter = new Router({ sensitive: true });
  proxyRoutes(proxies, systems);

  const pages: PageRouter = new Router({ sensitive: true });
  longPollRoute(pages, systems);
  pages.get(
    LOOK_PATH,
    async (ctx) => void (ctx.body = { ...(await systems.look.current()), icons: undefined }),
  );
  pages.use(checkForm, loadSession(systems));
  homeRoutes(pages, systems);
  signInRoutes(pages, systems);
  magicLinkRoutes(pages, systems);
  operatorLinkRoutes(pages, systems);
  appRequestRoutes(pages, systems, protocol);
  logoutRoutes(pages, systems);
  keyfobRoutes(pages, systems);
  discourseRoutes(pages, systems);
  joinRoutes(pages, systems);
  approvalRoutes(pages, systems);
  trainerRoutes(pages, systems);
  fieldViewerRoutes(pages, systems);
  forwardAuthRoutes(pages, systems);
  cardRoutes(pages, systems);
  accountRoutes(pages, systems);
  const [admin, api] = [adminRouter(systems), apiRouter(systems)];

  const app = new Koa<State>({ keys: protocol.cookieKeys });
  Object.assign(app.context, {
    pages: new Pages(config, assets, systems.languages, systems.look, systems.clock),
  });
  pinToIssuer(app, config);
  app.on('error', (error) => log.debug({ error: describeError(error) }, 'connection failed'));

  app.use(trackRequest(systems, observe));
  app.use(securityHeaders(config));
  app.use(
    // A protocol request has read the catalog already, and a session brings its version along.
    keepLookCurrent(
      async (ctx) => endpointAt(ctx.path) ?? systems.catalog.current(ctx.state.session?.catalogVersion),
    ),
  );
  app.use(rescueSignOut);
  app.use(answerErrors(log));
  app.use(proxies.routes());
  if (config.local) app.use(oneLocalName(config));
  app.use(protocol.endpoints());
  app.use(assets.serve());
  app.use(serveLook((hash) => systems.look.image(hash)));
  app.use(healthRoutes(systems).routes());
  app.use(api.routes());
  app.use(admin.routes());
  app.use(pages.routes());
  app.use(() => {
    throw notFound(msg('There is no page at this address. Check it for typing mistakes.'));
  });
  return { app, routers: { pages, admin, api }, protocol };
}
