// A door controller: a UID a line in, OPEN or REFUSE out. Its settings are in docs/doors.md.
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, describe } from './controller.ts';
import { Store } from './store.ts';

const { ISSUER, CONTROLLER_ID, CONTROLLER_SECRET, CONTROLLER_DATA = 'controller-data' } = process.env;
const deadline = Math.round(Number(process.env.CONTROLLER_WAIT_SECONDS ?? 2) * 1000);
const interval = Number(process.env.CONTROLLER_SYNC_SECONDS ?? 60) * 1000;
if (!ISSUER || !/^https?:\/\//.test(ISSUER) || !CONTROLLER_ID || !CONTROLLER_SECRET) {
  console.error(
    "Set ISSUER to the portal's address, with its https://, and CONTROLLER_ID and CONTROLLER_SECRET.",
  );
  process.exit(2);
}
if (![deadline, interval].every((time) => time > 0 && time <= 86_400_000)) {
  console.error(
    'CONTROLLER_WAIT_SECONDS and CONTROLLER_SYNC_SECONDS are numbers above 0, and at most 86400.',
  );
  process.exit(2);
}

const store = new Store(CONTROLLER_DATA);
const controller = new Controller(
  { issuer: ISSUER.replace(/\/+$/, ''), id: CONTROLLER_ID, secret: CONTROLLER_SECRET, deadline },
  store,
);

async function keepInStep(): Promise<never> {
  for (let said = ''; ; await sleep(interval)) {
    const news = await controller.sync().then(
      () => 'In step with the portal.',
      (error: Error) => `Not in step with the portal: ${error.message}.`,
    );
    const state = `${news} Fobs listed: ${store.list.fobs.length}. Taps to send: ${store.unsent.length}.`;
    if (state !== said) console.error((said = state));
  }
}
void keepInStep();

for await (const line of createInterface({ input: process.stdin })) {
  const uid = line.trim().slice(0, 64);
  if (!uid) continue;
  const verdict = await controller.tap(uid);
  // Drive the relay here.
  console.log(describe(verdict));
}
process.exit();
