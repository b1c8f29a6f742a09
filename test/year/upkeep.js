// What operators do in a year. These are steps, as in steps.js.
import { writeBackup } from '../../adapters/backups/backup.ts';
import { restoreBackup } from '../../adapters/backups/restore.ts';
import { scratchFolder, unique } from '../support/portal.js';
import { HOUR } from './model.js';
import { keepSecret } from './probes.js';
import { active, browsers } from './steps.js';
import * as visit from './visits.js';

export const UPKEEP = {
  async 'cleanup runs'({ portal }) {
    while (await portal.cleanup.run());
  },
  async 'signing keys rotate'({ portal }, pick) {
    await portal.signingKeys.rotate({ now: pick([true, false]) });
  },
  async 'signing keys are revoked'(space, pick) {
    const browser = await visit.confirmed(space, pick(active(space)));
    await visit.useApps(space, browser);
    space.pass();
    await space.portal.signingKeys.rotate({ revoke: true });
    space.model.state.keysRevoked = space.model.now;
  },
  async 'a client secret is replaced'(space, pick) {
    const app = pick(['wiki', 'cutter']);
    space.model.state.secrets[app] = (await space.portal.apps.update(app, {}, { newSecret: true })).secret;
    keepSecret(space, app);
  },
};

export const RARE = {
  async 'a backup is made'(space) {
    const { portal, model } = space;
    const file = `${scratchFolder()}.backup`;
    await writeBackup(portal.db, file, portal.clock.date());
    const jars = await Promise.all(
      browsers(space).map(async ({ agent }) => [agent, await agent.jar.clone()]),
    );
    space.backup = { file, jars, key: portal.env.SECRET_KEY, state: structuredClone(model.state) };
  },
  'SECRET_KEY changes': (space) =>
    space.restart({ SECRET_KEY: unique('k'.repeat(32)), PREVIOUS_SECRET_KEY: space.portal.env.SECRET_KEY }),
  /** What was revoked since works again, as the docs warn. What was handed out since must not. */
  async 'the backup is restored'(space) {
    const { portal, model, backup } = space;
    const keys = { secretKey: portal.env.SECRET_KEY, previousSecretKey: backup.key };
    await portal.db.patiently(() => restoreBackup(portal.db, backup.file, keys, true));
    await space.restart({ PREVIOUS_SECRET_KEY: backup.key });
    model.state = backup.state;
    // Cookies change daily. Going back to those of the backup's day gives each session its best chance.
    for (const [agent, jar] of backup.jars) agent.jar = jar;
    space.pass(2 * HOUR);
  },
};
