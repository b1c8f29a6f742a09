// How long a controller waits for a fob check, and for a list of 10,000 fobs.
import assert from 'node:assert/strict';
import { readConfig } from '../src/config/index.ts';
import { openSystems } from '../src/server/open-systems.ts';
import { callAs } from '../test/support/controller.js';
import { startPortal, withBench } from './servers.js';
import { median, milliseconds, quantile, round } from './statistics.js';

const FOBS = 10_000;
const [WARM_UP, CHECKS, LISTS] = [300, 1000, 21];

const uidOf = (n) => (0xa0000000 + n * 1009).toString(16).toUpperCase();

/** Gives every member a fob and the door's role, with last days spread over a year. Returns the door's secret. */
async function seedDoor(env) {
  const { value: systems, close } = await openSystems(readConfig(env));
  try {
    const rows = Array.from({ length: FOBS }, (_, n) => `m${n}@example.org,keyholder,${uidOf(n)}`);
    await systems.memberImport.apply(Buffer.from(`email,roles,fob\n${rows.join('\n')}`), {}, () => {});
    await systems.db.run(
      `update member_roles set until = current_date + 2 + abs(hashtext(member_id::text) % 365) where role = 'keyholder'`,
    );
    await systems.db.unprepared('vacuum analyze');
    return (await systems.apps.add('door', { protocol: 'controller' }, ['keyholder'])).secret;
  } finally {
    await close();
  }
}

async function report(server, label, runs, work) {
  const [timings, cpuBefore] = [[], server.cpuMs()];
  for (let run = 0; run < runs; run++) timings.push(await milliseconds(() => work(run)));
  const cpu = (server.cpuMs() - cpuBefore) / runs;
  const [middle, slow] = [median(timings), quantile(timings, 0.95)].map((ms) => round(ms, 1));
  console.log(`${label}: median ${middle} ms, 95th percentile ${slow} ms, CPU ${round(cpu, 1)} ms`);
}

await withBench(async () => {
  const server = await startPortal({ members: FOBS, signedIn: 0 });
  const door = callAs({ address: server.env.ISSUER }, 'door', await seedDoor(server.env));
  const check = async (n) => assert.equal((await door.check(uidOf(n))).allow, true);
  const list = async () => assert.equal((await door.list()).length, FOBS);

  for (let n = 0; n < WARM_UP; n++) await check(n);
  await report(server, 'A fob check', CHECKS, (run) => check(WARM_UP + run));
  await report(server, 'The first list after a start', 1, list);
  await report(server, 'A list of 10,000 fobs', LISTS, list);
});
