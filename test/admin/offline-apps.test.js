import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import * as oidc from 'openid-client';
import { App } from '../support/app.js';
import { expectAccessible, heading, press, shareSession, useChromium } from '../support/chromium.js';
import { goldAgent } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { commandJson, ROOT } from '../support/process.js';
import { failure } from '../support/wait.js';

const scope = 'openid offline_access';

describe('an app that stays signed in', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  const ownSets = async ({ id }) =>
    (await portal.catalog.current()).claimSets.filter(({ clientId }) => clientId === id);
  const offlineRoles = async (app) =>
    (await ownSets(app))
      .filter(({ claims }) => claims.scope?.includes('offline_access'))
      .map(({ role }) => role);

  it("works by the manual's recipe for a command-line tool, until --no-offline", async () => {
    const flags = /command-line tool \| `(.*?)`/.exec(readFileSync(`${ROOT}docs/apps.md`, 'utf8'))[1];
    await commandJson(portal.env, 'client', 'add', 'tool', ...flags.split(' '), '--role', 'member');
    const [app, agent] = [await App.connect(portal.issuer, 'tool'), await portal.signedIn()];
    const { verification_uri, user_code, device_code } = await oidc.initiateDeviceAuthorization(app.config, {
      scope,
    });
    const confirm = await (await agent.get(verification_uri)).press('Continue', { code: user_code });
    await confirm.press('Sign it in');
    const first = await oidc.genericGrantRequest(app.config, 'urn:ietf:params:oauth:grant-type:device_code', {
      device_code,
    });
    await portal.db.run('delete from sessions where member_id = $1', [agent.member.id]);
    const tokens = await app.refresh(first);
    expect(tokens.scope).to.equal(scope);

    await commandJson(portal.env, 'client', 'edit', 'tool', '--no-offline');
    expect((await failure(app.refresh(tokens))).error).to.equal('invalid_grant');
    expect(await ownSets(app)).to.have.length(1);
  });

  it('follows the tick and the roles on the form, for this app only', async () => {
    const [admin, app, other] = [await goldAgent(portal), await portal.addApp(), await portal.addApp()];
    const save = async (values) => (await admin.get(`/admin/clients/${app.id}`)).press('Save', values);
    await save({ offline: 'true' });
    await save({ name: 'Renamed' });
    expect(await offlineRoles(app)).to.deep.equal(['member']);
    expect((await app.signIn(admin, { scope })).scope).to.equal(scope);
    expect((await other.signIn(admin, { scope })).scope).to.equal('openid');
    await save({ roles: 'admin' });
    expect(await offlineRoles(app)).to.deep.equal(['admin']);
    await save({ offline: [] });
    expect((await app.signIn(admin, { scope })).scope).to.equal('openid');
  });

  it('is ticked while adding an app from a preset, in a browser', async () => {
    const [admin, page] = [await goldAgent(portal), await newBrowser()];
    await shareSession(page, admin);
    await page.goto(`${portal.issuer}/admin/new-client?preset=outline&url=notes.example.org`);
    await page.getByText('More settings').click();
    await page.getByLabel('Stay signed in').check();
    await expectAccessible(page, 'admin-app-offline');
    await press(page, 'Add app');
    await heading(page, 'Connect Outline');
    await expectAccessible(page, 'admin-app-preset');
    expect(await offlineRoles({ id: 'outline' })).to.deep.equal(['member']);
  });

  it('leaves a ClaimSet written by hand, until told outright, and then keeps the rest of it', async () => {
    const [admin, app] = [await goldAgent(portal), await portal.addApp()];
    await portal.allow('member', { scope: ['offline_access', 'laser:use'], tier: 1 }, app);
    await (await admin.get(`/admin/clients/${app.id}`)).press('Save', { name: 'Renamed' });
    expect(await offlineRoles(app)).to.deep.equal(['member']);
    await portal.apps.update(app.id, { offline: false });
    expect((await ownSets(app)).at(-1).claims).to.deep.equal({ scope: ['laser:use'], tier: 1 });
  });

  it('covers a role that may use every app', async () => {
    const { name } = await portal.roles.add(unique('role-'));
    const general = await portal.allow(name, { scope: ['openid'] });
    expect(await offlineRoles(await portal.addApp({ offline: true }, []))).to.deep.equal([name]);
    await portal.claimSets.remove(general.id);
  });

  it('is refused where there is no refresh token', async () => {
    const refusal = await failure(portal.addApp({ offline: true, grants: 'device_code' }));
    expect(refusal.message).to.include('needs the refresh_token grant');
  });
});
