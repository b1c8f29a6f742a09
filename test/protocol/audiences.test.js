import { expect } from 'chai';
import { usePortal } from '../support/portal.js';

describe('whom a token is for', () => {
  const portal = usePortal();

  it('asks every time before answering a public native app, unless it returns by https', async () => {
    const agent = await portal.signedIn();
    const uris = ['http://127.0.0.1/callback', 'org.example.app:/callback', 'https://native.test/callback'];
    const app = await portal.addApp({ public: true, native: true, redirectUris: uris });
    const answerTo = async (redirect_uri, prompt) =>
      (await agent.get((await app.request({ redirect_uri, prompt })).url, { follow: false })).headers.get(
        'location',
      );

    const asked = await agent.get(await answerTo(uris[0]));
    const { url, values } = asked.form('Allow');
    const resume = (await agent.post(url, values, { follow: false })).headers.get('location');
    expect((await agent.get(resume, { follow: false })).headers.get('location')).to.include('code=');

    for (const uri of uris.slice(0, 2))
      expect(await answerTo(uri, 'none')).to.include('error=consent_required');
    expect(await answerTo(uris[2], 'none')).to.include('code=');
  });

  it('shows an API that is tied to its resources only their tokens', async () => {
    const [door, shop] = ['https://door.test/api', 'https://shop.test/api'];
    const app = await portal.addApp({ grants: 'client_credentials', scopes: 'use', resources: [door, shop] });
    const tokens = await Promise.all(
      [{ resource: door }, { resource: shop }, {}].map((more) => app.ownToken('use', more)),
    );
    const seenBy = async (serves) => {
      const api = await portal.addApp({ serves });
      return Promise.all(tokens.map(async ({ access_token }) => (await api.introspect(access_token)).active));
    };
    expect(await seenBy(door)).to.deep.equal([true, false, false]);
    expect(await seenBy([shop, 'hackspace'])).to.deep.equal([false, true, true]);
    expect(await seenBy('')).to.deep.equal([true, true, true]);
    await portal.apps.update(app.id, { resources: door });
    expect(await seenBy('')).to.deep.equal([true, false, true]);
  });
});
