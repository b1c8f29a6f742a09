import { isDeepStrictEqual } from 'node:util';
import { errors, type RichAuthorizationRequestsActiveConfiguration } from 'oidc-provider';
import { Refusal } from '../../base/refusal.ts';
import { type Detail, parseDetails } from '../../systems/apps/authorization-details.ts';
import type { Catalog } from '../../systems/apps/catalog.ts';
import { clientOf, type OidcContext } from '../request-state.ts';

export const detailTypesIn = ({ clients }: Catalog): string[] => [
  ...new Set([...clients.values()].flatMap(({ detailTypes }) => Object.keys(detailTypes ?? {}))),
];

export function requestedDetails(ctx: OidcContext): Detail[] | undefined {
  const json = ctx.oidc.params!.authorization_details as string | undefined;
  try {
    return json === undefined ? undefined : parseDetails(json, clientOf(ctx).detailTypes ?? {});
  } catch (error) {
    throw error instanceof Refusal ? new errors.InvalidAuthorizationDetails(error.message) : error;
  }
}

export function richRequests(
  types: string[],
): Required<RichAuthorizationRequestsActiveConfiguration> | { enabled: false } {
  const validate = (ctx: OidcContext): void => void requestedDetails(ctx);
  if (!types.length) return { enabled: false };
  return {
    enabled: true,
    types: Object.fromEntries(types.map((type) => [type, { validate }])),
    authorizationDetailsForGrantSource: (ctx) => requestedDetails(ctx),
    // At the token endpoint an app can pick from what the member approved, and add nothing.
    authorizationDetailsForAccessToken(ctx, _token, source) {
      const approved = (source?.rar ?? []) as Detail[];
      const asked = requestedDetails(ctx) ?? approved;
      const picked = approved.filter((detail) => asked.some((one) => isDeepStrictEqual(one, detail)));
      if (picked.length < asked.length)
        throw new errors.InvalidAuthorizationDetails('a member has not approved these details');
      return picked;
    },
    authorizationDetailsForIntrospection: (_ctx, token) => token.rar,
  };
}
