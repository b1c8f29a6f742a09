import { expect } from 'chai';
import { expectAccessible, press, shareSession, useChromium } from '../support/chromium.js';
import { goldAgent } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { failure } from '../support/wait.js';

describe('kinds of app', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  let admin;
  before(async () => (admin = await goldAgent(portal)));

  for (const [kind, typed, absent, expected] of [
    ['app', { redirectUris: 'https://a.test/cb' }, 'uidFormat', { protocol: 'oidc' }],
    [
      'forward-auth',
      { homeUrl: 'https://a.test' },
      'redirectUris',
      { protocol: 'forward-auth', secretHash: null },
    ],
    ['controller', { uidFormat: 'decimal' }, 'minLevel', { protocol: 'controller', uidFormat: 'decimal' }],
    ['discourse', { redirectUris: 'https://a.test/sso' }, 'requirePkce', { protocol: 'discourse' }],
    ['script', { scopes: 'members:read' }, 'roles', { grants: ['client_credentials'] }],
    ['station', { stationUrl: 'http://localhost:3001' }, 'redirectUris', { scopes: ['keyfob:station'] }],
  ]) {
    it(`adds and saves the kind ${kind}, showing only its settings`, async () => {
      const form = await admin.get(`/admin/new-client?kind=${kind}`);
      expect(form.find(`[name=${absent}]`)).to.equal(undefined);
      const refused = await form.press('Add app', { ...typed, id: '' });
      expect(refused.find(`[name=${absent}]`)).to.equal(undefined);
      const page = await (await refused.press('Add app', { id: kind })).follow('Done');
      expect((await page.press('Save')).text).to.include('Saved.');
      expect(await portal.clients.get(kind)).to.deep.include(expected);
    });
  }

  it('refuses a setting that the protocol does not have, and a change of kind', async () => {
    const refusedField = async (attempt) => (await failure(attempt)).field;
    expect(
      await refusedField(() => portal.apps.add('a', { protocol: 'controller', minLevel: 'gold' })),
    ).to.equal('minLevel');
    expect(await refusedField(() => portal.apps.add('a', { closed: true }))).to.equal('closed');
    expect(await refusedField(() => portal.apps.add('a', { protocol: 'forward-auth' }))).to.equal('homeUrl');
    await portal.apps.add('door', { protocol: 'controller' });
    expect(await refusedField(() => portal.apps.update('door', { protocol: 'oidc' }))).to.equal('protocol');
  });

  it('asks first, in a browser', async () => {
    const page = await newBrowser();
    await shareSession(page, admin);
    await page.goto(`${portal.issuer}/admin/new-client`);
    await page.getByText('A door or a tool').click();
    await page.getByLabel('Fob number format').waitFor();
    await expectAccessible(page, 'admin-new-controller');
    await page.getByLabel('Client id').fill('laser');
    await press(page, 'Add app');
    await page.getByText('/api/v1/access/check').waitFor();
  });
});
