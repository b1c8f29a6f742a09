import { expect } from 'chai';
import { createApp } from '../../src/server/app.ts';
import { apiCaller, apiClient } from '../support/api.js';
import { giveFob, goldAgent, useStation } from '../support/factors.js';
import { usePortal } from '../support/portal.js';

const SCOPES = ['members:read', 'members:write', 'roles:write', 'keyfob:station'];

describe('every admin and API route, taken from the routers', () => {
  const portal = usePortal();
  const station = useStation(portal);
  let routers, victim, app;
  before(async () => {
    ({ routers } = createApp(portal));
    [victim, app] = [await portal.addMember({ name: 'Victim', externalId: 'v1' }), await portal.addApp()];
    await portal.roles.add('laser');
  });

  const routesOf = (router) =>
    router.stack
      .filter(({ methods }) => methods.length)
      .map(({ path, methods }) => ({
        method: methods.at(-1),
        pattern: path,
        path: path
          .replace('clients/:id', `clients/${app.id}`)
          .replace(/:name|:role/, 'laser')
          .replace(':external_id', 'v1')
          .replace(/:\w+/g, victim.id),
      }));

  const VALUES = {
    name: 'changed',
    email: 'changed@example.org',
    role: 'admin',
    sure: 'true',
    checked: 'true',
    ready: 'true',
    claims: '{}',
  };

  async function expectAllRefused(send, methods = ['GET', 'POST']) {
    const count = async () => (await portal.db.row('select count(*) from audit_log')).count;
    const [routes, before] = [
      routesOf(routers.admin).filter(({ method }) => methods.includes(method)),
      await count(),
    ];
    expect(routes).to.have.length.above(25);
    for (const { method, path } of routes) {
      for (const url of [path, `${path}/`]) {
        const page = await send(method, url);
        expect(
          page.status === 403 || page.url.pathname === '/login',
          `${method} ${url} gave ${page.status}`,
        ).to.equal(true);
        expect(page.body).not.to.include(victim.email);
      }
    }
    expect(await count()).to.equal(before);
  }
  const as = (agent) => (method, url) => (method === 'GET' ? agent.get(url) : agent.send(url, VALUES));

  it('has no admin route outside the guarded router', () => {
    expect(routers.pages.stack.filter(({ path }) => String(path).startsWith('/admin'))).to.deep.equal([]);
  });

  it('refuses nobody', () => expectAllRefused(as(portal.agent())));

  it('refuses a member, even at gold', async () => expectAllRefused(as(await goldAgent(portal, []))));

  it('refuses an admin at silver, bronze and plastic', async () => {
    const { member } = await goldAgent(portal);
    const [agent, kiosk] = [await portal.signedIn(member), portal.agent()];
    await expectAllRefused(as(agent));
    portal.advance('21m');
    await expectAllRefused(as(agent));
    await station.tap(kiosk, await giveFob(portal, member));
    await expectAllRefused(as(kiosk));
  });

  it('refuses an admin whose role has lapsed', async () => {
    const agent = await goldAgent(portal);
    await portal.membership.grantRole('admin', agent.member.id, '2020-01-01');
    await expectAllRefused(as(agent));
  });

  it('refuses an admin at gold without the CSRF token', async () => {
    const agent = await goldAgent(portal);
    for (const multipart of [false, true]) {
      await expectAllRefused(
        (_, url) => agent.post(url, { ...VALUES, csrf: 'wrong' }, { multipart }),
        ['POST'],
      );
    }
    expect((await agent.get('/admin/members')).body).to.include(victim.email);
  });

  it("refuses API calls with no token, a member's token, or any scope but the right one", async () => {
    await portal.allow('member', { scope: SCOPES }, app);
    const admin = await goldAgent(portal);
    const asAdmin = apiCaller(
      portal,
      (await app.signIn(admin, { scope: `openid ${SCOPES.join(' ')}` })).access_token,
    );
    const { paths } = (await apiCaller(portal)('GET', '/openapi.json')).json;
    const routes = routesOf(routers.api).filter(({ path }) => !/openapi.json|well-known/.test(path));
    expect(routes).to.have.length(Object.values(paths).flatMap(Object.keys).length).and.have.length.above(5);

    for (const { method, path, pattern } of routes) {
      const [{ client: [needed] = [], controller }] =
        paths[pattern.slice(7).replace(/:(\w+)/g, '{$1}')][method.toLowerCase()].security;
      const others = await apiClient(portal, SCOPES.filter((scope) => scope !== needed).join(' '));
      const statuses = [];
      for (const call of [apiCaller(portal), asAdmin, others])
        statuses.push((await call(method, path.slice(7))).status);
      statuses.push((await admin.request(path, { method })).status);
      expect(statuses, `${method} ${path}`).to.deep.equal(
        controller ? [401, 401, 401, 401] : [401, 403, 403, 401],
      );
    }
  });
});
