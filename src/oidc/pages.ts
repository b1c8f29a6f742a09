// The pages that the provider draws itself, in our look.
import { type ErrorOut, errors } from 'oidc-provider';
import { msg } from '../base/wording.ts';
import type { Context } from '../http/context.ts';
import { type Client, homeOf } from '../systems/apps/client.ts';
import { asOurs, clientOf, type OidcContext } from './request-state.ts';
import { ROUTES } from './routes.ts';

/** The provider's CSRF token for the form that it is about to show. */
export const formToken = (ctx: OidcContext): string => (ctx.oidc.session!.state as { secret: string }).secret;

/** Each step of a sign-in sets a cookie, so a browser that brings none is not keeping them. */
export const sentNoCookies = (ctx: Context): boolean => !ctx.get('Cookie');

export function showRequestOver(ctx: Context, status: number, client?: Client): void {
  const noCookies = sentNoCookies(ctx);
  const title = noCookies ? msg('Signing in needs cookies') : msg('This sign-in has ended');
  ctx.pages.render(
    ctx,
    'request-over',
    { title, noCookies, app: client?.label, home: client && homeOf(client) },
    status,
  );
}

export function renderError(context: OidcContext, out: ErrorOut, error: Error): void {
  const ctx = asOurs(context);
  if (ctx.state.answersJson) {
    ctx.body = out;
    return;
  }
  if (error instanceof errors.SessionNotFound) return showRequestOver(ctx, 400);

  const client = context.oidc.client && clientOf(context);
  const page = {
    title: msg('The app sent a request that we cannot accept'),
    text: msg(
      'Go back to the app and try again. If it keeps happening, show this to whoever looks after the app.',
    ),
    technical: [out.error, out.error_description].filter(Boolean).join(': '),
    link: client &&
      homeOf(client) && { href: homeOf(client), label: msg('Back to {app}', { app: client.label }) },
  };
  ctx.pages.render(ctx, 'message', page, ctx.status);
}

export const logoutPages = {
  enabled: true,
  logoutSource(context: OidcContext): void {
    const ctx = asOurs(context);
    ctx.pages.render(ctx, 'logout', {
      title: msg('Sign out?'),
      action: `${ROUTES.end_session}/confirm`,
      xsrf: formToken(context),
    });
  },
  postLogoutSuccessSource(context: OidcContext): void {
    const ctx = asOurs(context);
    ctx.status = 303;
    ctx.redirect(ctx.state.session ? '/' : '/logout');
  },
};
