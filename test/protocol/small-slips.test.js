import { expect } from 'chai';
import { usePortal } from '../support/portal.js';
import { until } from '../support/wait.js';

describe("small slips in an app's request", () => {
  const portal = usePortal();

  for (const url of ['/session/end?state=%00', '/session/end/']) {
    it(`signs out at ${url}`, async () => {
      const page = await (await portal.signedIn()).get(url);
      expect((await page.press('Sign out')).title).to.equal('You are signed out');
    });
  }

  it('refreshes with padded scopes', async () => {
    const app = await portal.addApp();
    const tokens = await app.signIn(await portal.signedIn());
    expect((await app.refresh(tokens, { scope: 'openid  profile ' })).scope).to.equal('openid profile');
  });

  it('tells the admin of a secret with a stray newline', async () => {
    const app = await portal.addApp();
    await fetch(`${portal.issuer}/token`, {
      method: 'POST',
      headers: { authorization: `Basic ${btoa(`${app.id}:${app.secret}\n`)}` },
      body: new URLSearchParams({ grant_type: 'refresh_token' }),
    });
    const sql = 'select kind from refused_requests where client_id = $1';
    expect(await until(() => portal.db.row(sql, [app.id]))).to.deep.equal({ kind: 'secret' });
  });
});
