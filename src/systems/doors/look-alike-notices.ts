import type { Database } from '../../../adapters/database.ts';
import type { Config } from '../../config/index.ts';
import type { Client } from '../apps/client.ts';
import type { Roles } from '../members/roles.ts';
import type { Audit } from '../records/audit.ts';
import type { Outbox } from '../records/outbox.ts';
import type { HeldFob } from '../sign-in/keyfobs.ts';

interface Needs {
  config: Config;
  db: Database;
  audit: Audit;
  outbox: Outbox;
  roles: Roles;
}

/** Tells the admins, once, of fobs that a controller cannot tell apart. */
export class LookAlikeNotices {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async tell(client: Client, fobs: HeldFob[]): Promise<void> {
    const { db, audit } = this.#use;
    if (!fobs.length) return;
    await db.transaction(async () => {
      // Whoever has the lock is telling them, and a door should not wait for that.
      if (!(await db.tryLock(`look-alikes ${client.id}`))) return;
      const told = await db.run(
        `insert into look_alikes_told select $1, id from keyfobs where id = any($2) for key share skip locked
         on conflict do nothing`,
        [client.id, fobs.map(({ id }) => id)],
      );
      if (!told) return;
      await audit.record('client.fobs-alike', { clientId: client.id, detail: { fobs: told } });
      await this.#mailAdmins(client);
    });
  }

  async #mailAdmins({ label }: Client): Promise<void> {
    const { config, outbox, roles } = this.#use;
    for (const { id, email } of await roles.activeHolders(['admin'])) {
      await outbox.mail(
        {
          to: email,
          subject: `Fobs read alike at ${label}`,
          paragraphs: [
            `The reader at ${label} cannot tell some members' fobs apart. It opens for such a fob only if all of its look-alikes may too, and its log cannot say who tapped.`,
            'Give one of those members another fob, and remove their old one.',
          ],
          link: { label: 'See whose they are', url: `${config.issuer}/admin/doors` },
          footer: `You get this because you are an admin of ${config.siteName}.`,
        },
        { memberId: id },
      );
    }
  }
}
