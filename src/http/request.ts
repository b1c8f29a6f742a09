import { randomUUID } from 'node:crypto';
import { type IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import type Koa from 'koa';
import proxyAddr from 'proxy-addr';
import { LOOPBACK_HOSTS } from '../base/uris.ts';
import type { Config } from '../config/index.ts';
import type { Systems } from '../systems/index.ts';
import type { Middleware, RouteContext, State } from './context.ts';
import { languagesAskedFor } from './language.ts';

/** URLs and Secure cookies follow ISSUER alone, whatever Host and X-Forwarded-* a request carries. */
export function pinToIssuer(app: Koa<State>, { issuer }: Config): void {
  const { host, protocol } = new URL(issuer);
  Object.defineProperties(app.request, {
    host: { value: host },
    protocol: { value: protocol.slice(0, -1) },
    href: {
      get(this: Koa.Request) {
        return `${issuer}${this.path}${this.search}`;
      },
    },
  });
}

/** Cookies and passkeys belong to one host name, so a browser at 127.0.0.1 is sent on to localhost. */
export function oneLocalName({ issuer }: Config): Middleware {
  const { host, port } = new URL(issuer);
  const aliases = LOOPBACK_HOSTS.map((name) => `${name}:${port}`).filter((alias) => alias !== host);
  return (ctx, next) => {
    const navigating = ctx.method === 'GET' && ctx.get('Sec-Fetch-Mode') === 'navigate';
    return navigating && aliases.includes(ctx.get('Host')) ? ctx.redirect(ctx.href) : next();
  };
}

/** The addresses in X-Forwarded-For, without the ports and brackets that some proxies add. */
export function forwardedFor({ headers }: IncomingMessage): string[] {
  return String(headers['x-forwarded-for'] ?? '')
    .split(',')
    .map((entry) => entry.trim().replace(/^\[(.+)\](?::\d+)?$|^((?:::ffff:)?\d+(?:\.\d+){3}):\d+$/i, '$1$2'))
    .filter(Boolean);
}

const plainAddress = (address: string): string => address.replace(/^::ffff:(?=\d+\.)|%.*/g, '');

/** X-Forwarded-For counts only as far back as it was written by trusted proxies. */
function clientAddress({
  config,
  log,
}: Pick<Systems, 'config' | 'log'>): (request: IncomingMessage) => string {
  const isTrusted = proxyAddr.compile(config.trustedProxies);
  const isNearby = proxyAddr.compile(['loopback', 'uniquelocal']);
  let warned = false;
  return (request) => {
    const peer = request.socket.remoteAddress ?? '';
    if (!request.headers['x-forwarded-for']) return plainAddress(peer);
    if (isTrusted(peer, 0)) {
      const chain = forwardedFor(request);
      const client = chain.findLast((address) => !isIP(address) || !isTrusted(address, 0)) ?? chain[0] ?? '';
      return plainAddress(isIP(client) ? client : peer);
    }
    if (!warned && isNearby(peer, 0)) {
      warned = true;
      log.warn(
        `X-Forwarded-For from ${plainAddress(peer)} is ignored. If that is your proxy, add it to TRUSTED_PROXIES.`,
      );
    }
    return plainAddress(peer);
  };
}

export type RequestObserver = (route: string, status: number, ms: number) => void;

/** Gives the request an id and an origin for the audit log, and logs how it ended. */
export function trackRequest({ acting, config, log }: Systems, observe?: RequestObserver): Middleware {
  const addressOf = clientAddress({ config, log });
  return async (ctx, next) => {
    const started = performance.now();
    const requestId = (ctx.state.requestId = randomUUID());
    const ip = (ctx.request.ip = addressOf(ctx.req));
    ctx.set('X-Request-Id', requestId);
    await acting.as(
      {
        actor: 'visitor',
        ip,
        browser: ctx.get('User-Agent').slice(0, 300),
        languages: languagesAskedFor(ctx),
      },
      next,
    );

    const route = ctx.state.route ?? (ctx as RouteContext).routerPath ?? 'other';
    const ms = Math.round(performance.now() - started);
    observe?.(route, ctx.status, ms);
    log.info({ requestId, method: ctx.method, route, status: ctx.status, ms, ip }, 'request');
  };
}
