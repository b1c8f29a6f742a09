import type { Clock } from '../../base/clock.ts';
import { msg, type Text } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import type { Audit } from '../records/audit.ts';
import type { Outbox } from '../records/outbox.ts';
import type { Member } from './member-fields.ts';

interface Needs {
  config: Config;
  clock: Clock;
  audit: Audit;
  outbox: Outbox;
}

/** Tells members of changes to their account. */
export class Notices {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Records a change to someone's credentials, and mails them about it. */
  async announce(member: Member, event: string, headline: Text): Promise<void> {
    await this.#use.audit.record(event, { memberId: member.id });
    await this.notify(member, headline);
  }

  async notify(member: Member, headline: Text): Promise<void> {
    const { outbox, clock, config } = this.#use;
    await outbox.mail(
      {
        to: member.email,
        subject: headline,
        paragraphs: [
          msg('This changed in your {site} account at {time}.', {
            site: config.siteName,
            time: clock.date(),
          }),
          msg('{headline}.', { headline }),
        ],
        link: { label: msg('Check your account'), url: `${config.issuer}/account/sign-in` },
        footer: msg('If you did not expect this, tell an admin at once.'),
      },
      { memberId: member.id },
    );
  }
}
