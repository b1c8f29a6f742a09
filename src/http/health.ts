import { Router } from '@koa/router';
import type { Systems } from '../systems/index.ts';
import type { State } from './context.ts';

export function healthRoutes({ catalog }: Systems): Router<State> {
  return new Router<State>()
    .get('/healthz', (ctx) => {
      ctx.body = { status: 'ok' };
    })
    .get('/readyz', async (ctx) => {
      ctx.state.answersJson = true;
      await catalog.current();
      ctx.body = { status: 'ready' };
    });
}
