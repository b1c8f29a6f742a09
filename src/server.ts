import { MailTransport } from '../adapters/mail-transport.ts';
import { createApp } from './app.ts';
import type { Config } from './config.ts';
import { listen } from './http/listen.ts';
import { Job } from './job.ts';
import { openSystems, type Surroundings } from './open-systems.ts';
import { SECOND } from './systems/clock.ts';
import type { Systems } from './systems/index.ts';

export interface Portal {
  systems: Systems;
  /** Finishes the requests under way, then releases everything. */
  close: () => Promise<void>;
}

export interface ServerSurroundings extends Surroundings {
  print?: (line: string) => void;
}

export async function startPortal(config: Config, surroundings: ServerSurroundings = {}): Promise<Portal> {
  const { value: systems, close: closeSystems } = await openSystems(config, surroundings);
  const { outbox, log } = systems;
  try {
    await systems.signingKeys.ensure();
    const { app, protocol } = createApp(systems);
    const stopListening = await listen(app, config);

    const mailer = new MailTransport(config, surroundings.print ?? console.log);
    const jobs = {
      mail: new Job('mail', SECOND, log, () => outbox.deliver('mail', (mail) => mailer.send(mail))),
      logout: new Job('logout', SECOND, log, () =>
        outbox.deliver('logout', (notice) => protocol.sendLogout(notice)),
      ),
    };
    outbox.onQueued = (kind) => void jobs[kind].run();

    const close = async (): Promise<void> => {
      const stopped = stopListening();
      systems.flowWatcher.releaseAll();
      await stopped;
      await Promise.all(Object.values(jobs).map((job) => job.stop()));
      await closeSystems();
    };
    return { systems, close };
  } catch (error) {
    await closeSystems();
    throw error;
  }
}
