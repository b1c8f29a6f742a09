import { setTimeout as sleep } from 'node:timers/promises';
import { AutomaticBackups } from '../../adapters/backups/automatic-backups.ts';
import { MailTransport } from '../../adapters/mail-transport.ts';
import { MINUTE, SECOND } from '../base/clock.ts';
import type { Config } from '../config/index.ts';
import { listen } from '../http/listen.ts';
import type { Systems } from '../systems/index.ts';
import { createApp } from './app.ts';
import { Job } from './job.ts';
import { lookForMail } from './mail-look.ts';
import { openSystems, type Surroundings } from './open-systems.ts';

export interface Portal {
  systems: Systems;
  /** Finishes the requests under way, then releases everything. */
  close: () => Promise<void>;
}

export interface ServerSurroundings extends Surroundings {
  print?: (line: string) => void;
}

/** Returns what stops them. */
function startDailyBackups({ db, clock, config, log }: Systems): () => Promise<void> {
  const backups = new AutomaticBackups(db, clock, config.dataDir);
  const job = new Job('backup', 10 * MINUTE, log, () => backups.makeDailyIfDue());
  return () => {
    backups.abandon();
    // Its statements are patient. One that hangs ends when the pool is closed.
    return Promise.race([job.stop(), sleep(SECOND, undefined, { ref: false })]);
  };
}

export async function startPortal(config: Config, surroundings: ServerSurroundings = {}): Promise<Portal> {
  const { value: systems, close: closeSystems } = await openSystems(config, surroundings);
  const { outbox, cleanup, log } = systems;
  const toStop = [closeSystems];
  const close = async (): Promise<void> => {
    systems.flowWatcher.close();
    for (const stop of toStop.toReversed()) await stop();
  };

  try {
    await systems.signingKeys.ensure();
    const metrics = config.metrics && (await import('../http/metrics.ts')).createMetrics(systems);
    if (metrics) toStop.push(await listen(metrics.app, config.metrics!, 'METRICS_'));
    const { app, protocol } = createApp(systems, metrics?.observe);

    const mailer = new MailTransport(config, surroundings.print ?? console.log);
    const jobs = {
      mail: new Job('mail', SECOND, log, () =>
        outbox.deliver('mail', async (mail, signal) =>
          mailer.send(mail, signal, await lookForMail(systems, mail)),
        ),
      ),
      logout: new Job('logout', SECOND, log, () =>
        outbox.deliver('logout', (notice) => protocol.sendLogout(notice)),
      ),
      cleanup: new Job('cleanup', MINUTE, log, () => cleanup.run()),
    };
    outbox.onQueued = (kind) => void jobs[kind].run();
    const stopBackups = config.databaseUrl ? undefined : startDailyBackups(systems);
    // Together, so that a silent Postgres is waited for only once.
    toStop.push(
      async () =>
        void (await Promise.all([stopBackups?.(), ...Object.values(jobs).map((job) => job.stop())])),
    );

    toStop.push(await listen(app, config));
    return { systems, close };
  } catch (error) {
    await close();
    throw error;
  }
}
