import { isIP } from 'node:net';
import { Router } from '@koa/router';
import proxyAddr from 'proxy-addr';
import { checkWritable } from '../../adapters/write-check.ts';
import type { Systems } from '../systems/index.ts';
import type { State } from './context.ts';
import { forwardedFor } from './request.ts';

export function healthRoutes({ catalog, config, db }: Systems): Router<State> {
  const isTrusted = proxyAddr.compile(config.trustedProxies);
  return (
    new Router<State>()
      .get('/healthz', (ctx) => {
        ctx.body = { status: 'ok' };
      })
      .get('/readyz', async (ctx) => {
        ctx.state.answersJson = true;
        await Promise.all([catalog.current(), checkWritable(db)]);
        ctx.body = { status: 'ready' };
      })
      // For `portal doctor`: how a request looks once it has come through the proxy.
      .get('/healthz/proxy', (ctx) => {
        const readable = isIP(forwardedFor(ctx.req).at(-1) ?? '') ? 'trusted' : 'unreadable';
        const trust = isTrusted(ctx.socket.remoteAddress ?? '', 0) ? readable : 'untrusted';
        ctx.body = {
          issuer: config.issuer,
          ip: ctx.ip,
          forwarded: ctx.get('X-Forwarded-For') ? trust : 'none',
        };
      })
  );
}
