import { CookieJar } from 'tough-cookie';
import { unique } from './portal.js';

/** A forward-auth app. Its `ask` puts a proxy's question to the portal, for one browser. */
export async function addProxiedApp(portal, settings = {}, roles = ['member'], id = unique('app-')) {
  const { homeUrl } = (
    await portal.apps.add(
      id,
      { protocol: 'forward-auth', homeUrl: `https://${id}.test/`, ...settings },
      roles,
    )
  ).client;
  const app = { id, origin: new URL(homeUrl).origin };

  app.cookies = (agent) => agent.jar.getCookieString(app.origin);

  app.ask = async ({ jar } = { jar: new CookieJar() }, path = '/', headers = {}) => {
    const { protocol, host } = new URL(app.origin);
    const answer = await fetch(`${portal.address}/forward-auth/${id}`, {
      redirect: 'manual',
      headers: {
        accept: 'text/html',
        cookie: await app.cookies({ jar }),
        'x-forwarded-proto': protocol.slice(0, -1),
        'x-forwarded-host': host,
        'x-forwarded-uri': path,
        ...headers,
      },
    });
    for (const cookie of answer.headers.getSetCookie()) await jar.setCookie(cookie, app.origin);
    const remote = Object.fromEntries([...answer.headers].filter(([name]) => name.startsWith('remote-')));
    const { status } = answer;
    return { status, remote, text: await answer.text(), ...Object.fromEntries(answer.headers) };
  };

  /** The portal's page for a visitor with no cookie. If it lets them in, `arrived` is the callback. */
  app.start = async (agent, path) => agent.get((await app.ask(agent, path)).location);

  app.finish = (agent, { arrived }) => app.ask(agent, arrived.pathname + arrived.search);

  app.signIn = async (agent, path) => app.finish(agent, await app.start(agent, path));

  app.admits = async (agent) => (await app.ask(agent)).status === 200;

  return app;
}
