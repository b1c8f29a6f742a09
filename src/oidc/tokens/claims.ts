import type Provider from 'oidc-provider';
import type { Account, AccountClaims } from 'oidc-provider';
import { claimsFor } from '../../systems/apps/permissions.ts';
import { type OidcContext, stateOf } from '../request-state.ts';

export const CLAIMS = {
  openid: ['sub', 'acr', 'amr', 'auth_time'],
  profile: ['name', 'preferred_username', 'given_name', 'family_name', 'updated_at'],
  email: ['email', 'email_verified'],
};

const OURS = Symbol('claims that are already filtered');

/** The member comes from the grant that was just read, or else from the browser's session. */
export function findAccount(ctx: OidcContext, accountId: string): Account {
  return {
    accountId,
    claims(): AccountClaims {
      const { grant, admitted, accessToken } = stateOf(ctx);
      const { scopes, permissions } = (admitted ?? grant)!;
      const member = admitted?.session.member ?? grant!.member;
      // A refresh or a userinfo request can ask for less than was granted.
      const asked = ctx.oidc.params!.scope
        ? ctx.oidc.requestParamScopes
        : new Set(accessToken?.scopes ?? scopes);
      const claims = claimsFor(
        member,
        permissions,
        scopes.filter((scope) => asked.has(scope)),
      );
      return { sub: accountId, [OURS]: claims };
    },
  };
}

interface Mask {
  available: { [OURS]?: object };
  result(this: Mask): Promise<object>;
}

/** The provider drops claims that were not declared when it started, and ClaimSets can name any. */
export function passClaimSetClaims(provider: Provider): void {
  const prototype = (provider as unknown as { Claims: { prototype: Mask } }).Claims.prototype;
  const { result: declaredOnly } = prototype as { result: Mask['result'] };
  prototype.result = async function result() {
    return { ...this.available[OURS], ...(await declaredOnly.call(this)) };
  };
}
