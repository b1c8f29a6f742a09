import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/** Another site on loopback, for a browser or the portal to reach. It keeps what is posted to it. */
export function useSite() {
  const site = { posts: [], status: 200, json: {} };
  const server = createServer(async (request, response) => {
    const { status, json } = site;
    if (request.method === 'POST')
      site.posts.push({ path: request.url, form: new URLSearchParams(await text(request)), status });
    if (json[request.url])
      response.setHeader('Content-Type', 'application/json').end(JSON.stringify(json[request.url]));
    else response.writeHead(status, { 'Content-Type': 'text/html' }).end('<h1>An app</h1>');
  });
  before(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    site.url = `http://127.0.0.1:${server.address().port}`;
    site.callback = `${site.url}/callback`;
  });
  beforeEach(() => void Object.assign(site, { posts: [], status: 200 }));
  after(() => server.close().closeAllConnections());
  return site;
}
