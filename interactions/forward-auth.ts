// A proxy asks before each request to its app. Any 2xx is a yes; any other answer goes to the visitor.
import { DAY } from '../src/base/clock.ts';
import { notFound, Refusal } from '../src/base/refusal.ts';
import { newToken, sha256 } from '../src/base/secrets.ts';
import { msg, type Text } from '../src/base/wording.ts';
import { type Context, type PageRouter, queryValue, redirect, withQuery } from '../src/http/context.ts';
import {
  addressOn,
  AppCookies,
  forwardedOrigin,
  isFromAnotherSite,
  isNavigation,
  isOrigin,
} from '../src/http/forwarded.ts';
import type { Visit } from '../src/systems/access/forward-auth.ts';
import { remoteHeaders } from '../src/systems/access/remote-headers.ts';
import type { Systems } from '../src/systems/index.ts';
import { admitOrAnswer } from './app-request.ts';

const RESERVED = '/.portal/';
const CALLBACK = `${RESERVED}callback`;
const SIGN_OUT = `${RESERVED}sign-out`;

/** Once encoded. With the rest of the start address, it must fit in the sign-in page's `next`. */
const MAX_RETURN_PATH = 3000;

const noSuchApp = (): Refusal => notFound(msg('No forward-auth app is registered at this address.'));
const forbidden = (message: Text): Refusal => new Refusal(message, { status: 403 });

const passCookie = (clientId: string): string => `app_${clientId}`;

const startCookies = (cookies: AppCookies): [name: string, secret: string][] =>
  [...cookies.all()].filter(([name]) => name.startsWith('start_'));

/** Not ctx.redirect, which would encode the app's query afresh. */
function sendTo(ctx: Context, location: string, status = 302): void {
  ctx.status = status;
  ctx.set('Location', location);
}

/** The proxy's question. It needs no session or form, so it is routed before the pages. */
export function proxyRoutes(router: PageRouter, { config, forwardAuth, refusedRequests }: Systems): void {
  function startSignIn(ctx: Context, { client }: Visit, cookies: AppCookies, url: URL): void {
    // Tabs that start at once each name their own cookie. Later ones reuse it, so that they do not pile up.
    const [name, secret] = startCookies(cookies)[0] ?? [`start_${newToken().slice(0, 8)}`, newToken()];
    cookies.set(name, secret, DAY);
    const to = url.pathname + url.search;
    const start = withQuery(`${config.issuer}/forward-auth/${client.id}/start`, {
      browser: sha256(secret).toString('hex'),
      to: String(new URLSearchParams({ to })).length <= MAX_RETURN_PATH ? to : undefined,
    });
    // nginx's auth_request turns a 302 into a 500.
    sendTo(ctx, start, ctx.get('X-Portal-Proxy') === 'nginx' ? 401 : 302);
  }

  async function finishSignIn(ctx: Context, visit: Visit, cookies: AppCookies, url: URL): Promise<void> {
    const secrets = startCookies(cookies).map(([, secret]) => secret);
    const redeemed = await forwardAuth.redeem(visit, url.searchParams.get('code') ?? '', secrets);
    if (!redeemed)
      throw forbidden(
        msg('This sign-in is out of date, was started in another browser, or cookies are blocked.'),
      );
    cookies.set(passCookie(visit.client.id), redeemed.pass, redeemed.lifetime);
    sendTo(ctx, redeemed.returnTo);
  }

  async function signOut(ctx: Context, visit: Visit, cookies: AppCookies): Promise<void> {
    await forwardAuth.endPass(visit);
    cookies.set(passCookie(visit.client.id), '', 0);
    // The app sees its own cookie, so that alone must not end the session at every other app.
    sendTo(ctx, `${config.issuer}/logout`);
  }

  router.get('/forward-auth/:client', async (ctx) => {
    ctx.state.onAppHost = {};
    ctx.remove('Strict-Transport-Security');
    const [id, claimed] = [ctx.params.client!, forwardedOrigin(ctx)];
    const cookies = new AppCookies(ctx, /^https:/i.test(claimed));
    const visit = await forwardAuth.visit(id, cookies.all().get(passCookie(id)));
    if (!visit) throw noSuchApp();

    const { origin } = new URL(visit.client.homeUrl!);
    if (!isOrigin(claimed, origin)) {
      refusedRequests.note(id, 'host', claimed);
      throw forbidden(msg("This is not the app's registered address."));
    }
    ctx.state.onAppHost.home = visit.client.homeUrl!;
    const url = addressOn(origin, ctx.get('X-Forwarded-Uri'));
    if (!url) throw forbidden(msg('The proxy did not say which page was asked for, in X-Forwarded-Uri.'));

    if (url.pathname === CALLBACK) return finishSignIn(ctx, visit, cookies, url);
    if (isFromAnotherSite(ctx, origin))
      throw forbidden(msg('Another site may not send requests to this app.'));
    if (url.pathname === SIGN_OUT && isNavigation(ctx)) return signOut(ctx, visit, cookies);
    if (url.pathname.startsWith(RESERVED)) throw forbidden(msg('There is no page at this address.'));

    const isPageLoad = isNavigation(ctx) && ['GET', ''].includes(ctx.get('X-Forwarded-Method'));
    const admitted = await forwardAuth.judge(visit, isPageLoad);
    if (admitted) {
      ctx.set(remoteHeaders(visit.client, admitted));
      ctx.body = '';
    } else if (isPageLoad) startSignIn(ctx, visit, cookies, url);
    else throw new Refusal(msg('Open the app to sign in, then try again.'), { status: 401 });
  });
}

export function forwardAuthRoutes(router: PageRouter, systems: Systems): void {
  const { forwardAuth } = systems;

  router.get('/forward-auth/:client/start', async (ctx) => {
    const visit = await forwardAuth.visit(ctx.params.client!);
    if (!visit) throw noSuchApp();
    const { client, catalog } = visit;
    const home = new URL(client.homeUrl!);
    const browser = queryValue(ctx, 'browser');
    if (!/^[0-9a-f]{64}$/.test(browser)) return redirect(ctx, home.href);
    const to = queryValue(ctx, 'to');
    const asked = to.length <= MAX_RETURN_PATH ? addressOn(home.origin, to) : null;
    const returnTo = (asked && !asked.pathname.startsWith(RESERVED) ? asked : home).href;

    const admitted = await admitOrAnswer(ctx, systems, client, catalog.claimSets);
    if (!admitted) return;
    const code = await forwardAuth.issueCode(client, admitted, { browser, returnTo });
    redirect(ctx, code ? withQuery(home.origin + CALLBACK, { code }) : ctx.url);
  });
}
