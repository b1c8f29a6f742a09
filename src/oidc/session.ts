// The provider keeps a session of its own, with the level frozen at sign-in. Ours is the only truth,
// so the provider gets a stand-in, made from our session for each request.
import Provider, { type Session } from 'oidc-provider';
import type { Context } from '../http/context.ts';
import { signOut } from '../http/session-cookie.ts';
import type { Systems } from '../systems/index.ts';
import { asOurs, type OidcContext } from './request-state.ts';

/** Points at the anonymous row that holds the provider's CSRF token for its logout and device forms. */
export const formStateCookie = (secure: boolean): string => `${secure ? '__Host-' : ''}portal_form_state`;

export function standInForSessions(provider: Provider, systems: Systems): void {
  const { Session: Model } = provider;
  const withFormState = Model.get.bind(Model);

  Model.get = async (context) => {
    const ctx = context as OidcContext;
    const hasForm = !['authorization', 'resume'].includes(ctx.oidc.route);
    const standIn: Session = hasForm ? await withFormState(ctx) : new Model();
    // After an error the provider shows its device form again, and fails unless the session has been saved.
    if (['code_verification', 'device_resume'].includes(ctx.oidc.route))
      Object.defineProperty(standIn, 'touched', { value: true, writable: true });
    ctx.oidc.entity('Session', standIn);
    const { session } = asOurs(ctx).state;
    return session ? Object.assign(standIn, { accountId: session.member.id }) : standIn;
  };

  // Only a confirmed logout calls this.
  Model.prototype.destroy = async function destroy(this: Session) {
    await signOut(asOurs(Provider.ctx!), systems);
    Object.assign(this, { destroyed: true });
  };
}

/** An authorization stores no form state, and must not replace the cookie of a form open in another tab. */
export function dropProviderSessionCookie(ctx: Context): void {
  const cookies = [ctx.res.getHeader('Set-Cookie') ?? []].flat() as string[];
  ctx.res.setHeader(
    'Set-Cookie',
    cookies.filter((cookie) => !cookie.startsWith(formStateCookie(ctx.secure))),
  );
}
