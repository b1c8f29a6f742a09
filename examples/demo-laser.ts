// The demo's laser cutter: the example controller, with the terminal as its reader.
import { createInterface } from 'node:readline';
import { DAY } from '../src/base/clock.ts';
import type { Systems } from '../src/systems/index.ts';
import { Controller, describe } from './controller/controller.ts';
import { Store } from './controller/store.ts';

export const FOBS = { trainer: '1EA68671', member: '2B44C019' };

/** Returns a function that stops it. */
export async function startLaser(
  { apps, config, db, keyfobs, members }: Systems,
  folder: string,
): Promise<() => void> {
  for (const [who, uid] of Object.entries(FOBS))
    await keyfobs.add(await members.getByEmail(`${who}@example.org`), uid);
  const { secret } = await apps.add('laser', { protocol: 'controller', name: 'Laser cutter' }, ['laser']);

  // Made-up taps, so that there is a month of use to look at.
  await db.run("update keyfobs set created = created - interval '1 year'");
  const store = new Store(folder);
  for (let index = 1; index <= 80; index++) {
    const at = new Date(Date.now() - (1 + ((index * index) % 57) / 2) * DAY).toISOString();
    const allow = index % 9 > 0;
    store.addTap({ id: String(index), uid: allow ? FOBS.trainer : FOBS.member, at, allow });
  }
  const controller = new Controller(
    { issuer: config.issuer, id: 'laser', secret: secret!, deadline: 5000 },
    store,
  );
  await controller.sync();

  const reader = createInterface({ input: process.stdin }).on('line', (line) => {
    if (line.trim())
      void controller.tap(line.trim()).then((verdict) => console.log(`Laser cutter: ${describe(verdict)}`));
  });
  return () => reader.close();
}
