import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { Command } from 'commander';
import { createApp } from '../../src/server/app.ts';
import { runCommand } from '../../src/cli/index.ts';
import { readConfig } from '../../src/config/index.ts';
import { readStationSettings } from '../../src/keyfob-station/settings.ts';
import { usePortal } from '../support/portal.js';
import { command } from '../support/process.js';
import { commandLines, discoveryLines, EVERY_FEATURE, routeLines, settingNames } from './surface.js';

const released = JSON.parse(readFileSync(new URL('8dbfead/surface.json', import.meta.url), 'utf8'));

/** These have no router that could list them. */
const OTHER_ROUTES = [
  'GET /auth',
  'GET /auth/id',
  'GET /device',
  'POST /device',
  'GET /device/id',
  'POST /device/auth',
  'GET /session/end',
  'POST /session/end/confirm',
  'GET /session/end/success',
  'POST /token',
  'POST /token/introspection',
  'POST /token/revocation',
  'GET /jwks',
  'POST /request',
  'POST /reg',
  'GET /me',
  'POST /me',
  'GET /healthz',
  'GET /readyz',
  'GET /healthz/proxy',
];

function expectNoneLost(kind, today) {
  expect(released[kind]).not.to.have.length(0);
  expect(
    released[kind].filter((line) => !today.includes(line)),
    `lost ${kind}`,
  ).to.deep.equal([]);
}

describe('what programs could use in release 8dbfead', () => {
  const portal = usePortal(EVERY_FEATURE);

  it('keeps every command, argument and flag', async () => {
    expectNoneLost('commands', await commandLines(runCommand, Command));
  });

  it('reads every setting', async () => {
    expectNoneLost('settings', settingNames(readConfig, readStationSettings));
    expect((await command({ ...portal.env, TZ: 'Nowhere' }, 'member', 'list')).stderr).to.match(/^TZ:/);
  });

  it('keeps every route of the pages and the API', () => {
    expectNoneLost('routes', routeLines(createApp(portal.server.systems).routers));
  });

  it('answers at every protocol and health endpoint', async () => {
    for (const route of OTHER_ROUTES) {
      const [method, path] = route.split(' ');
      const { status } = await portal.agent().request(path, { method, follow: false });
      expect(status, route).to.be.below(404);
    }
  });

  it('keeps every field and value of discovery', async () => {
    expectNoneLost('discovery', await discoveryLines(portal.issuer));
  });

  it('has its migrations unedited', async () => {
    for (const [name, digest] of Object.entries(released.migrations)) {
      const { default: sql } = await import(`../../adapters/migrations/${name}.ts`);
      expect(hash('sha256', sql), name).to.equal(digest);
    }
  });
});
