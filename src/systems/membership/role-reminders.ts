import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import { msg } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import { daysAfter } from '../members/role-fields.ts';
import type { Outbox } from '../records/outbox.ts';

export const WARNING_DAYS = 14;

interface Due {
  id: string;
  email: string;
  role: string;
  until: string;
}

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  outbox: Outbox;
}

export class RoleReminders {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** The mark and the mail are one transaction, so each last day is announced once, by any node. */
  sendDue(most: number): Promise<number> {
    const { config, db, clock, outbox } = this.#use;
    return db.transaction(async () => {
      // Rows that an import holds wait for the next round.
      const due = await db.rows<Due>(
        `with due as materialized (
           select m.id, m.email, r.role from member_roles r join members m on m.id = r.member_id
           where r.until between $1 and $2 and r.reminded_for is distinct from r.until
             and not m.disabled and coalesce(m.leave_date > r.until, true)
           limit $3 for no key update of r skip locked for key share of m skip locked)
         update member_roles held set reminded_for = until from due
         where held.member_id = due.id and held.role = due.role
         returning due.id, due.email, due.role, until::text`,
        [clock.today(), daysAfter(clock.today(), WARNING_DAYS), most],
      );
      for (const { id, email, role, until } of due) {
        const mail = {
          to: email,
          subject: msg('Your {role} role lapses after {day}', { role, day: { day: until } }),
          paragraphs: [
            msg('Your role "{role}" at {site} counts until the end of {day}.', {
              role,
              site: config.siteName,
              day: { day: until },
            }),
            msg('To keep it, ask one of its trainers, or an admin, to renew it.'),
          ],
          link: { label: msg('See my roles'), url: `${config.issuer}/account/roles` },
        };
        await outbox.mail(mail, { memberId: id });
      }
      return due.length;
    });
  }
}
