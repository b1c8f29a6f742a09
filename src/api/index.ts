import { Router } from '@koa/router';
import { API_PREFIX, RESOURCE_METADATA } from '../http/api-address.ts';
import type { State } from '../http/context.ts';
import type { Systems } from '../systems/index.ts';
import { accessApi } from './access.ts';
import { applicantsApi } from './applicants.ts';
import { fieldsApi } from './fields.ts';
import { keyfobApi } from './keyfob.ts';
import { membersApi } from './members.ts';
import { openApiDocument } from './openapi.ts';
import { resourceMetadata } from './resource-metadata.ts';
import { answer } from './route.ts';

export function apiRouter(systems: Systems): Router<State> {
  const routes = [
    ...membersApi(systems),
    ...applicantsApi(systems),
    ...fieldsApi(systems),
    ...keyfobApi(systems),
  ];
  const router = new Router<State>({ sensitive: true });
  for (const route of routes) router[route.method](API_PREFIX + route.path, answer(route, systems));
  const access = accessApi(systems);
  router.post(`${API_PREFIX}/access/check`, access.check);
  router.get(`${API_PREFIX}/access/list`, access.list);
  router.post(`${API_PREFIX}/access/events`, access.events);
  router.get(`${RESOURCE_METADATA}{/*path}`, resourceMetadata(routes, systems.config));
  return router.get(`${API_PREFIX}/openapi.json`, (ctx) => {
    ctx.body = openApiDocument(routes, systems.config.issuer);
  });
}
