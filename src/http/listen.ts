import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type Koa from 'koa';
import { Refusal } from '../base/refusal.ts';

const DRAIN_TIMEOUT = 10_000;

/** Serves an app, and returns the function that stops it once its open requests are answered. */
export async function listen(
  app: Pick<Koa, 'callback'>,
  { host, port }: { host: string; port: number },
  settingPrefix = '',
): Promise<() => Promise<void>> {
  const handle = app.callback();
  // Keep-alive outlasts a proxy's usual 60 s, so that the proxy is the one that hangs up.
  const options = { headersTimeout: 20_000, requestTimeout: 120_000, keepAliveTimeout: 65_000 };
  const unanswered = new Set<ServerResponse>();
  const server = createServer(options, (request, response) => {
    unanswered.add(response.on('close', () => unanswered.delete(response)));
    void handle(request, response);
  });
  try {
    await once(server.listen({ port, host, backlog: 2048 }), 'listening');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EADDRINUSE')
      throw new Refusal(`${settingPrefix}PORT: ${port} is in use. Stop what is using it, or choose another.`);
    if (code === 'EACCES')
      throw new Refusal(`${settingPrefix}PORT: This user may not listen on ${port}. Choose one above 1023.`);
    throw new Refusal(
      `${settingPrefix}HOST: Cannot listen on ${host} (${code}). Use an address of this machine.`,
    );
  }

  return async () => {
    const deadline = Date.now() + DRAIN_TIMEOUT;
    // Browsers open spare connections that never send a request, and that `close` would wait for.
    const sweep = setInterval(() => {
      if (!unanswered.size || Date.now() > deadline) server.closeAllConnections();
      else server.closeIdleConnections();
    }, 20);
    await once(server.close(), 'close');
    clearInterval(sweep);
  };
}
