// RFC 9728: from the API's address alone, a client learns where to get a token.
import { notFound } from '../base/refusal.ts';
import type { Config } from '../config/index.ts';
import { API_PREFIX, isOurApi, RESOURCE_METADATA } from '../http/api-address.ts';
import type { RouteContext } from '../http/context.ts';
import type { ApiRoute } from './route.ts';

export function resourceMetadata(
  routes: ApiRoute[],
  { issuer, siteName }: Config,
): (ctx: RouteContext) => void {
  const scopes = [...new Set(routes.map(({ scope }) => scope))].sort();
  return (ctx) => {
    ctx.state.answersJson = true;
    ctx.set('Access-Control-Allow-Origin', '*');
    // A client must refuse metadata for any address but the one that it called, so each has its own.
    const resource = issuer + ctx.path.slice(RESOURCE_METADATA.length);
    if (!isOurApi(resource, issuer)) throw notFound(`The API is under ${API_PREFIX}.`);
    ctx.body = {
      resource,
      resource_name: `${siteName} API`,
      authorization_servers: [issuer],
      scopes_supported: scopes,
      bearer_methods_supported: ['header'],
      resource_documentation: `${issuer}${API_PREFIX}/openapi.json`,
    };
  };
}
