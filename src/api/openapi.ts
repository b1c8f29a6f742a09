import { API_PREFIX } from '../http/api-address.ts';
import { ROUTES } from '../oidc/routes.ts';
import { accessPaths } from './access-openapi.ts';
import type { ApiRoute } from './route.ts';

const json = (schema: object): object => ({ content: { 'application/json': { schema } } });
const text = { type: 'string' };

const ERROR = {
  description: 'A refusal. `field` names the input at fault, where there is one.',
  ...json({ type: 'object', properties: { error: text, error_description: text, field: text } }),
};

function operation({ path, summary, scope, query = {}, body, structured, answer }: ApiRoute): object {
  const fields = Object.entries(body ?? {}).map(([name, description]): [string, object] => [
    name,
    { type: ['string', 'null'], description },
  ]);
  return {
    summary,
    security: [{ client: [scope] }],
    parameters: [
      ...[...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
        name,
        in: 'path',
        required: true,
        schema: text,
      })),
      ...Object.entries(query).map(([name, description]) => ({
        name,
        in: 'query',
        description,
        schema: text,
      })),
    ],
    requestBody:
      body && json({ type: 'object', properties: { ...Object.fromEntries(fields), ...structured } }),
    responses: { '2XX': { description: 'Done', ...json(answer) }, default: ERROR },
  };
}

export function openApiDocument(routes: ApiRoute[], issuer: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes)
    (paths[route.path.replace(/:(\w+)/g, '{$1}')] ??= {})[route.method] = operation(route);
  const scopes = Object.fromEntries(routes.map(({ scope }) => [scope, scope]));
  return {
    openapi: '3.1.0',
    info: { title: 'Hackspace Portal API', version: '1' },
    servers: [{ url: issuer + API_PREFIX }],
    paths: { ...paths, ...accessPaths(ERROR) },
    components: {
      securitySchemes: {
        controller: { type: 'http', scheme: 'basic', description: "A controller's id and secret" },
        client: { type: 'oauth2', flows: { clientCredentials: { tokenUrl: issuer + ROUTES.token, scopes } } },
      },
    },
  };
}
