// The levels that an app asks for, by `acr_values` or in `claims` (OpenID Connect Core, 5.5.1.1).
import { type ClaimsParameter, errors } from 'oidc-provider';
import { isLevel, type Level, LEVELS, satisfies } from '../../base/levels.ts';
import { clientOf, type OidcContext } from '../request-state.ts';

export function requestedLevels(ctx: OidcContext): Level[] {
  const params = ctx.oidc.params as { claims?: string; acr_values?: string };
  // Not ctx.oidc.claims, where acr_values has overwritten an essential request.
  const acr = (JSON.parse(params.claims ?? '{}') as ClaimsParameter).id_token?.acr;
  const claimed = [acr?.values ?? acr?.value ?? []].flat();
  if (acr?.essential === true && claimed.length) {
    const usable = LEVELS.filter((level) => satisfies(level, clientOf(ctx).minLevel));
    return someOf(claimed, usable, 'the essential acr');
  }
  return params.acr_values
    ? someOf(params.acr_values.split(' '), LEVELS, 'acr_values')
    : claimed.filter(isLevel);
}

function someOf(listed: string[], usable: readonly Level[], name: string): Level[] {
  const levels = listed.filter(isLevel).filter((level) => usable.includes(level));
  if (levels.length) return levels;
  throw new errors.UnmetAuthenticationRequirements(`${name} must include one of: ${usable.join(', ')}`);
}
