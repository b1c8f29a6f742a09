// The weight of the sign-in page, and 1,000 pages waiting for their links at once.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { Agent } from '../test/support/agent.js';
import { newTab } from '../test/support/chromium.js';
import { Mailbox } from '../test/support/mailbox.js';
import { startPortal, withBench } from './servers.js';
import { median, milliseconds, round } from './statistics.js';

const [PAGES, APPROVALS] = [1000, 50];

async function weighSignInPage(issuer) {
  const [page, responses] = [await newTab(), []];
  page.on('response', (response) => responses.push(response));
  await page.goto(`${issuer}/login`, { waitUntil: 'networkidle' });
  let [sent, unpacked] = [0, 0];
  for (const response of responses) {
    const { responseBodySize, responseHeadersSize } = await response.request().sizes();
    sent += responseBodySize + responseHeadersSize;
    unpacked += (await response.body()).length;
  }
  await page.close();
  console.log(
    `Sign-in page: ${responses.length} requests, ${round(sent / 1000, 1)} kB sent with headers, ${round(unpacked / 1000, 1)} kB unpacked`,
  );
}

await withBench(async () => {
  const mailbox = await new Mailbox().start();
  const portal = await startPortal({}, { SMTP_URL: mailbox.url, TRUSTED_PROXIES: '127.0.0.1' });
  const { issuer } = portal.setup;
  await weighSignInPage(issuer);

  const pages = [];
  for (let index = 0; index < PAGES; index++) {
    const agent = new Agent(issuer, { 'x-forwarded-for': `10.0.${index >> 8}.${index & 255}` });
    pages.push(await agent.send('/login', { email: `m${index}@example.org` }));
  }
  const told = pages.map(async ({ agent, url }) => {
    while (!JSON.parse((await agent.get(`${url}/status`)).body).changed);
  });
  for (const waiting of told) waiting.catch(() => {}); // Most are still waiting when the portal stops.
  await mailbox.take(`m${PAGES - 1}@example.org`);

  const db = new pg.Client(portal.env.DATABASE_URL);
  await db.connect();
  const before = await portal.queries();
  await sleep(5000);
  const { rows } = await db.query(`select count(*) as open, count(*) filter (where state <> 'idle') as busy
    from pg_stat_activity where application_name like 'hackspace-portal%'`);
  await db.end();
  console.log(
    `${PAGES} pages waiting: ${rows[0].open} connections open, ${rows[0].busy} busy, ${round(((await portal.queries()) - before) / 5)} queries a second, ${round(portal.memoryMb())} MB`,
  );

  const delays = [];
  for (let index = 0; index < APPROVALS; index++) {
    const { link, code } = await mailbox.take(`m${index}@example.org`);
    const approval = await new Agent(issuer).get(link);
    await sleep(index * 5);
    delays.push(
      await milliseconds(async () =>
        assert.equal((await Promise.all([approval.press('Approve', { code }), told[index]]))[0].status, 200),
      ),
    );
  }
  console.log(
    `From pressing Approve to the page hearing: median ${round(median(delays))} ms, worst of ${APPROVALS} ${round(Math.max(...delays))} ms`,
  );
  await portal.stop();
  await mailbox.stop();
});
