import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { sampleApp } from '../../examples/sample-app.ts';
import { listen } from '../../src/http/listen.ts';
import { unique } from './portal.js';

/** The sample app, on another site than the portal, for the length of the enclosing `describe`. */
export function useSampleApp(portal, settings = {}, roles = ['member']) {
  const sample = { id: unique('sample-') };
  before(async () => {
    const port = await freePort();
    const url = `http://127.0.0.1:${port}`;
    const registration = {
      name: 'Sample app',
      redirectUris: `${url}/callback`,
      logoutUris: `${url}/`,
      ...settings,
    };
    const { secret } = await portal.apps.add(sample.id, registration, roles);
    const app = await sampleApp({
      issuer: portal.issuer,
      clientId: sample.id,
      clientSecret: secret,
      appUrl: url,
    });
    Object.assign(sample, { url, stop: await listen(app, { host: '127.0.0.1', port }) });
  });
  after(() => sample.stop());
  return sample;
}

export const shownClaims = async (page) => JSON.parse(await page.textContent('#claims'));
