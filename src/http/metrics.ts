// Prometheus metrics. They have a port of their own, so that a proxy cannot publish them by accident.
import Koa from 'koa';
import { collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import { checkWritable } from '../../adapters/write-check.ts';
import type { Systems } from '../systems/index.ts';
import type { RequestObserver } from './request.ts';

export function createMetrics({ db, outbox }: Systems): { app: Koa; observe: RequestObserver } {
  const register = new Registry();
  collectDefaultMetrics({ register });
  const requests = new Histogram({
    name: 'portal_request_seconds',
    help: 'Requests, by route and status',
    labelNames: ['route', 'status'],
    buckets: [0.01, 0.05, 0.25, 1, 5],
    registers: [register],
  });
  const databaseUp = new Gauge({
    name: 'portal_database_up',
    help: '1 if Postgres answers and can write',
    registers: [register],
  });
  const messages = new Gauge({
    name: 'portal_outbox_messages',
    help: 'Mail and logouts that are not delivered yet',
    labelNames: ['state'],
    registers: [register],
  });

  const app = new Koa();
  app.use(async (ctx) => {
    if (ctx.path !== '/metrics') return;
    const [counts, writable] = await Promise.all([
      outbox.count().catch(() => undefined),
      checkWritable(db).then(
        () => true,
        () => false,
      ),
    ]);
    databaseUp.set(counts && writable ? 1 : 0);
    for (const [state, count] of Object.entries(counts ?? {})) messages.set({ state }, count);
    ctx.type = register.contentType;
    ctx.body = await register.metrics();
  });
  return { app, observe: (route, status, ms) => requests.observe({ route, status }, ms / 1000) };
}
