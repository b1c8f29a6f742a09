// `npm run demo`: a portal with throwaway data, and the sample app and a laser cutter beside it.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../adapters/embedded-postgres/cluster.ts';
import { untilStopped } from '../src/cli/action.ts';
import { readConfig } from '../src/config/index.ts';
import { listen } from '../src/http/listen.ts';
import { startPortal } from '../src/server/index.ts';
import { FOBS, startLaser } from './demo-laser.ts';
import { sampleApp } from './sample-app.ts';

const stopped = untilStopped();
const dataDir = await mkdtemp(join(tmpdir(), 'portal-demo-'));
const config = readConfig({ DATA_DIR: dataDir, PORT: String(await freePort()), SITE_NAME: 'Demo Hackspace' });
const portal = await startPortal(config);

try {
  const { membership, apps, roles } = portal.systems;
  const port = await freePort();
  const appUrl = `http://localhost:${port}`;

  await roles.add('mailer');
  await apps.addClaimSet('mailer', '{"scope": ["email:send"], "groups": ["mailers"]}');
  await membership.add({ email: 'admin@example.org', name: 'Demo Admin', username: 'admin' }, [
    'admin',
    'mailer',
  ]);
  await membership.add({ email: 'member@example.org', name: 'Demo Member', username: 'member' });
  await roles.add('laser-trainer');
  await roles.add('laser', 'May use the laser cutter', {
    managedBy: 'laser-trainer',
    term: '365d',
    listed: true,
  });
  await apps.addClaimSet('laser', '{"groups": ["laser"]}');
  await membership.add({ email: 'trainer@example.org', name: 'Demo Trainer', username: 'trainer' }, [
    'laser-trainer',
    'laser',
  ]);
  await portal.systems.profileFields.add('phone', { label: 'Phone', type: 'phone', atJoining: true });
  const joinLink = await portal.systems.joinLinks.add();
  const settings = {
    name: 'Sample app',
    redirectUris: `${appUrl}/callback`,
    logoutUris: `${appUrl}/`,
    detailTypes: '{"charge": "Charge £{amount} for {item}"}',
  };
  const { secret } = await apps.add('sample', settings, ['member']);

  const app = await sampleApp({ issuer: config.issuer, clientId: 'sample', clientSecret: secret!, appUrl });
  const stopApp = await listen(app, { host: '127.0.0.1', port });
  const stopLaser = await startLaser(portal.systems, join(dataDir, 'laser'));
  console.log(`Open the sample app:  ${appUrl}
The portal is at:     ${config.issuer}
Join as someone new:  ${joinLink.url}

Sign in as admin@example.org (approves joiners, and may call the email API),
trainer@example.org (grants the laser role) or member@example.org.

To tap a fob at the laser cutter, type its number here and press Enter:
${FOBS.trainer} is the trainer's. ${FOBS.member} is the member's, who needs the laser role.
Any other, like 5C0FFEE5, can then be given out under Admin → Doors and tools.

Sign-in links are printed here. Ctrl-C stops the demo and deletes its data.
`);
  await stopped;
  stopLaser();
  await stopApp();
} finally {
  await portal.close();
  await rm(dataDir, { recursive: true });
}
