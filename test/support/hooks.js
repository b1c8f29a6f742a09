// One Postgres and one Chromium for the whole run. Each suite gets a database of its own.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { EmbeddedPostgres } from '../../adapters/embedded-postgres/index.ts';
import { closeChromium } from './chromium.js';

fc.configureGlobal({ seed: 20261220, numRuns: 200 });

export const shared = {};

export const mochaHooks = {
  async beforeAll() {
    shared.folder = await mkdtemp(join(tmpdir(), 'portal-test-'));
    shared.postgres = await EmbeddedPostgres.acquire(shared.folder);
  },
  async afterAll() {
    await closeChromium();
    await shared.postgres?.release();
    await rm(shared.folder, { recursive: true, force: true });
  },
};
