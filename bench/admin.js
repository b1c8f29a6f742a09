// How long an import takes, and how quickly the admin pages open with 100,000 members.
import assert from 'node:assert/strict';
import { goldAgent } from '../test/support/factors.js';
import { mochaHooks } from '../test/support/hooks.js';
import { TestPortal } from '../test/support/portal.js';
import { median, milliseconds, round } from './statistics.js';

const csv = (count, name) =>
  [
    'email,name,username,roles,external id,join date,fob',
    ...Array.from(
      { length: count },
      (_, n) =>
        `m${n}@example.org,${name} ${n},m${n},role${n % 5},${n},25/03/2024,${(0xa0000000 + n).toString(16)}`,
    ),
  ].join('\n');

await mochaHooks.beforeAll();
const portal = await new TestPortal().start();
try {
  const admin = await goldAgent(portal);
  const results = {};

  for (const [label, count, name] of [
    ['Import 10,000 new members', 10_000, 'Member'],
    ['Import 10,000 changes', 10_000, 'Renamed'],
    ['Import 100,000 rows, 90,000 of them new', 100_000, 'Renamed'],
  ]) {
    const form = await admin.get('/admin/import');
    results[`${label}: upload, preview and apply`] = await milliseconds(async () => {
      const preview = await form.press('Preview', { file: new Blob([csv(count, name)]) });
      assert.match((await preview.press('Import')).text, /Done: \d+ added/);
    });
  }
  results['Refuse 200,000 rows'] = await milliseconds(async () => {
    const page = await admin.send(
      '/admin/import',
      { file: new Blob([csv(200_000, 'M')]) },
      { multipart: true },
    );
    assert.equal(page.status, 413);
  });

  await portal.db.unprepared('vacuum analyze');
  for (const query of ['', '?page=2000', '?q=renamed 4242', '?q=example', '?role=role3&status=active']) {
    const open = async () => assert.match((await admin.get(`/admin/members${query}`)).body, /m\d+@example/);
    const timings = [];
    for (let run = 0; run < 11; run++) timings.push(await milliseconds(open));
    results[`Open /admin/members${query}`] = median(timings);
  }
  for (const [label, ms] of Object.entries(results))
    console.log(`${String(round(ms)).padStart(7)} ms  ${label}`);
} finally {
  await portal.stop();
  await mochaHooks.afterAll();
}
