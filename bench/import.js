// Sign-ins and memory while 100,000 rows are uploaded, previewed and imported, with ten API writers waiting.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { readConfig } from '../src/config/index.ts';
import { openSystems } from '../src/server/open-systems.ts';
import { Agent } from '../test/support/agent.js';
import { apiCaller } from '../test/support/api.js';
import { App } from '../test/support/app.js';
import { enrolPasskey } from '../test/support/factors.js';
import { Mailbox } from '../test/support/mailbox.js';
import { signInByEmail } from '../test/support/portal.js';
import { startPortal, withBench } from './servers.js';
import { median, milliseconds, round } from './statistics.js';

const [ROWS, MEMBERS, WRITERS] = [100_000, 1000, 10];

// The first rows are the members who sign in. They get a name and an external id, so their rows are locked.
const csv = (name) =>
  [
    'email,name,username,roles,external id,join date,fob',
    ...Array.from(
      { length: ROWS },
      (_, n) =>
        `m${n}@example.org,${name} ${n},m${n},role${n % 5},${n},25/03/2024,${(0xa0000000 + n).toString(16)}`,
    ),
  ].join('\n');

async function adminAndApi({ env, setup: { issuer } }, mailbox) {
  const { value: systems, close } = await openSystems(readConfig(env));
  const { email } = await systems.membership.add({ email: 'admin@example.org' }, ['admin']);
  const { secret } = await systems.apps.add('sync', {
    grants: 'client_credentials',
    scopes: 'members:write',
  });
  await close();
  const admin = new Agent(issuer);
  await signInByEmail(await admin.get('/login'), email, mailbox);
  await enrolPasskey(admin);
  const token = await (await App.connect(issuer, 'sync', secret)).ownToken('members:write');
  return { admin, call: apiCaller({ issuer }, token.access_token) };
}

/** The child that runs the import counts too. Pages shared with the server, such as Node's code, count once. */
function childrenMb({ pid }) {
  try {
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
    const kilobytes = (child) =>
      Number(/RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${child}/status`, 'utf8'))[1]);
    return children.reduce((sum, child) => sum + kilobytes(child) / 1024, 0);
  } catch {
    return 0; // It has just ended.
  }
}

/** Repeats `work` until `running` settles. */
async function repeat(running, work) {
  const outcome = { times: [], failures: [] };
  let over = false;
  void Promise.allSettled([running]).then(() => (over = true));
  while (!over) {
    await milliseconds(work).then(
      (ms) => outcome.times.push(ms),
      (error) => outcome.failures.push(error.message),
    );
    await sleep(100);
  }
  return outcome;
}

await withBench(async () => {
  const mailbox = await new Mailbox().start();
  const settings = { SMTP_URL: mailbox.url, TRUSTED_PROXIES: '127.0.0.1' };
  const portal = await startPortal({ members: MEMBERS }, settings);
  const { admin, call } = await adminAndApi(portal, mailbox);
  let [signIns, puts] = [0, 0];

  async function signIn() {
    const n = signIns++;
    const agent = new Agent(portal.setup.issuer, { 'x-forwarded-for': `10.0.${n >> 8}.${n & 255}` });
    await signInByEmail(await agent.get('/login'), `m${n % MEMBERS}@example.org`, mailbox);
    assert.ok(await agent.cookie('session'), 'not signed in');
  }
  async function put(writer) {
    const body = { email: `writer${writer}@example.org`, display_name: `Put ${puts++}` };
    const { status } = await call('PUT', `/members/writer${writer}`, body);
    assert.ok(status < 300, `status ${status}`);
    await sleep(1000);
  }

  let peak = 0;
  const sampling = setInterval(() => (peak = Math.max(peak, portal.memoryMb() + childrenMb(portal))), 50);
  await signIn();
  console.log(`Before: ${round(portal.memoryMb())} MB`);
  for (const [label, name] of [
    ['99,000 new members and 1,000 changes', 'Imported'],
    ['100,000 changes', 'Renamed'],
  ]) {
    const file = new Blob([csv(name)]);
    const importing = milliseconds(async () => {
      const preview = await (await admin.get('/admin/import')).press('Preview', { file });
      assert.match((await preview.press('Import')).body, /Done: \d+ added/);
    });
    const [took, signedIn, ...writers] = await Promise.all([
      importing,
      repeat(importing, signIn),
      ...Array.from({ length: WRITERS }, (_, writer) => repeat(importing, () => put(writer))),
    ]);
    const failed = writers.flatMap(({ failures }) => failures);
    console.log(`${label}: ${round(took / 1000, 1)} s to upload, preview and apply`);
    console.log(
      `  Sign-ins by email: ${signedIn.times.length} done, ${signedIn.failures.length} failed, median ${round(median(signedIn.times))} ms, slowest ${round(Math.max(...signedIn.times))} ms`,
    );
    console.log(
      `  API writes: ${writers.flatMap(({ times }) => times).length} done, ${failed.length} failed`,
    );
    for (const reason of new Set([...signedIn.failures, ...failed])) console.log(`  Failure: ${reason}`);
    console.log(
      `  Memory: peak ${round(portal.memoryMb('VmHWM'))} MB, or ${round(peak)} MB with its child process; ${round(portal.memoryMb())} MB at the end`,
    );
  }
  clearInterval(sampling);
  await sleep(30_000);
  console.log(`30 s later: ${round(portal.memoryMb())} MB`);
  await mailbox.stop();
});
