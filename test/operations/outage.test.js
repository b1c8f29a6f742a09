import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect } from 'chai';
import { addController } from '../support/controller.js';
import { newDatabase, usePortal } from '../support/portal.js';
import { addProxiedApp } from '../support/proxy.js';
import { failure } from '../support/wait.js';

describe('when Postgres is down', () => {
  const sockets = new Set();
  let relay;
  let passes = () => true;

  // Stands between the portal and Postgres, so that the line can be cut.
  const portal = usePortal(async () => {
    const url = new URL(await newDatabase());
    const port = Number(url.port);
    relay = createServer((near) => {
      const far = connect(port, '127.0.0.1');
      for (const socket of [near, far])
        sockets.add(
          socket.on('error', () => {}).on('close', () => [near, far].forEach((end) => end.destroy())),
        );
      near.on('data', (chunk) => (passes(chunk) ? far.write(chunk) : near.destroy()));
      far.pipe(near);
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    url.port = relay.address().port;
    return { DATABASE_URL: url.href };
  });
  afterEach(() => (passes = () => true));
  after(() => relay.close());

  it('tells a proxy no', async () => {
    const [app, agent] = [await addProxiedApp(portal), await portal.signedIn()];
    await app.signIn(agent);
    expect(await app.admits(agent)).to.equal(true);
    passes = () => false;
    expect(await app.ask(agent)).to.deep.include({ status: 503, remote: {} });
    passes = () => true;
    expect(await app.admits(agent)).to.equal(true);
  });

  it('answers 503 everywhere, and recovers by itself', async () => {
    const [app, agent] = [await portal.addApp(), await portal.signedIn()];
    const tokens = await app.signIn(agent);
    passes = () => false;
    for (const socket of sockets) socket.destroy();

    for (const call of [
      () => app.refresh(tokens),
      () => app.userinfo(tokens),
      () => app.introspect(tokens.access_token),
    ]) {
      expect((await failure(call)).cause.status).to.equal(503);
    }
    for (const page of [await agent.get('/'), await app.visit(agent), await agent.get('/readyz')])
      expect(page.status).to.equal(503);
    expect((await agent.get('/healthz')).status).to.equal(200);

    passes = () => true;
    expect((await app.refresh(tokens)).claims().sub).to.equal(agent.member.id);
  });

  it('gives a controller an error, never a yes or an empty list', async () => {
    const door = await addController(portal);
    const { uid } = await door.addUser();
    // A statement's text is sent only once on each connection.
    for (const cutAt of ['', 'from keyfobs']) {
      for (const socket of sockets) socket.destroy();
      passes = (chunk) => !chunk.includes(cutAt);
      for (const call of [
        ['POST', 'check', { uid }],
        ['GET', 'list?format=text'],
      ])
        expect((await door.call(...call)).status).to.equal(503);
    }
    passes = () => true;
    expect(await door.list()).to.deep.equal([{ uid, until: null }]);
  });

  it('answers 503 when the line drops in the middle of a request', async () => {
    const [app, agent] = [await portal.addApp(), await portal.signedIn()];
    passes = (chunk) => !chunk.includes('AuthorizationCode');
    const page = await app.visit(agent);
    passes = () => true;
    expect([page.status, page.arrived]).to.deep.equal([503, undefined]);
  });
});
