// The device flow (RFC 8628): its pages, and the pace of polling.
import type { Configuration, ErrorOut } from 'oidc-provider';
import { Refusal } from '../../base/refusal.ts';
import { msg, type Text } from '../../base/wording.ts';
import type { Context } from '../../http/context.ts';
import { admit } from '../../systems/access/admission.ts';
import { appliesTo, permissionsFor } from '../../systems/apps/permissions.ts';
import type { Systems } from '../../systems/index.ts';
import { formToken, sentNoCookies } from '../pages.ts';
import { asOurs, clientOf, type OidcContext, stateOf } from '../request-state.ts';
import { ROUTES } from '../routes.ts';

export const POLL_SECONDS = 5;

const NO_COOKIES = msg('Your browser sent no cookies. Allow them for this site, then type the code again.');

const TRY_AGAIN: Record<string, Text> = {
  NoCodeError: msg('Type the code that the device shows.'),
  NotFoundError: msg('That code is not right. Check it against the device, and type it again.'),
  ExpiredError: msg('That code has expired. Start again on the device to get a new one.'),
  AlreadyUsedError: msg('That code has been used. Start again on the device to get a new one.'),
};

function showCodeEntry(context: OidcContext, _form: string, out?: ErrorOut, error?: Error): void {
  const ctx = asOurs(context);
  const denial = error?.cause as { error_description?: string } | undefined;
  if (error?.name === 'AbortedError' || out?.error === 'unmet_authentication_requirements') {
    const noAccess = denial?.error_description?.includes('may not use');
    const title = noAccess ? msg("You don't have access to this app") : msg('The device was not signed in');
    const text = noAccess
      ? msg('None of your roles lets you use it. If you think one should, ask an admin.')
      : msg('Nothing was shared with it.');
    return ctx.pages.render(ctx, 'message', { title, text }, noAccess ? 403 : 200);
  }
  if (error) {
    const message = sentNoCookies(ctx)
      ? NO_COOKIES
      : (TRY_AGAIN[error.name] ??
        msg('That did not work. Type the code again, or start again on the device.'));
    ctx.state.refusal = new Refusal(message, { field: 'code' });
  }
  const page = { title: msg('Sign in a device'), action: ROUTES.code_verification, xsrf: formToken(context) };
  ctx.pages.render(ctx, 'device-code', page, error ? 400 : 200);
}

/** What the device will get. Until we know who is signing in, the most that anyone could. */
function scopesToGrant(ctx: OidcContext, { clock }: Systems): string[] {
  const scopes = (ctx.oidc.entities.DeviceCode!.params as { scope: string }).scope.split(' ');
  const [client, { claimSets }, { session }] = [clientOf(ctx), stateOf(ctx).catalog, asOurs(ctx).state];
  const admission = admit(session, { client, scopes, started: clock.now() }, claimSets, clock);
  if (admission.outcome === 'admitted') return admission.scopes;
  if (admission.outcome === 'no-access') return [];
  const sets = session
    ? permissionsFor(session.member, client, claimSets, clock.today()).applied
    : claimSets.filter((set) => appliesTo(set, client.id));
  const mayOutlastSession = !session?.shared && client.grants.includes('refresh_token');
  return scopes
    .filter((scope) => sets.some(({ claims }) => claims.scope?.includes(scope)))
    .filter((scope) => scope !== 'offline_access' || mayOutlastSession);
}

/** Well under the interval, so that a delay on the network never makes a patient device look hasty. */
export async function pollsTooFast(ctx: Context, { oidcStore }: Systems): Promise<boolean> {
  return !(await oidcStore.remember('DevicePoll', ctx.state.form.get('device_code')!, POLL_SECONDS / 2));
}

export const deviceFlow = (systems: Systems): NonNullable<Configuration['features']>['deviceFlow'] => ({
  enabled: true,
  deviceInfo: (ctx) => ({ ip: ctx.ip }),
  userCodeInputSource: showCodeEntry,
  userCodeConfirmSource(context, _form, _client, device, code) {
    const ctx = asOurs(context);
    const { label } = clientOf(context);
    ctx.pages.render(ctx, 'device-confirm', {
      title: msg('Sign in to {app}?', { app: label }),
      app: label,
      code,
      ip: device.ip,
      scopes: scopesToGrant(context, systems),
      anyone: !ctx.state.session,
      action: ROUTES.code_verification,
      xsrf: formToken(context),
    });
  },
  successSource(context) {
    const ctx = asOurs(context);
    const text = msg('{app} is signed in. Go back to the device; you can close this page.', {
      app: clientOf(context).label,
    });
    ctx.pages.render(ctx, 'message', { title: msg('Done'), text, link: false });
  },
});

/** All our code fields are named `code`. The provider wants `user_code`. */
export function renameCodeField(form: URLSearchParams): void {
  const code = form.get('code');
  if (code !== null) form.set('user_code', code.normalize('NFKC'));
}
