import type { Clock } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { randomDigits, type Reference, sameSecret } from '../../base/secrets.ts';
import { parseEmail, tidyCode } from '../../base/text.ts';
import { msg } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import type { Session } from '../access/sessions.ts';
import type { MemberLock } from '../members/member-lock.ts';
import type { Members } from '../members/members.ts';
import { type Flow, FLOW_LIFETIME, type Flows } from '../records/flows.ts';
import type { Outbox } from '../records/outbox.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { Factors } from '../sign-in/factors.ts';
import type { Membership } from './membership.ts';

export type EmailChange = Flow<{ email: string; code: string }>;

const KIND = 'email change';
const TRIES = 5;

const over = (): Refusal =>
  new Refusal(msg('This change has expired, or had too many wrong codes. Start again from your account.'), {
    status: 410,
  });

interface Needs {
  config: Config;
  clock: Clock;
  factors: Factors;
  flows: Flows;
  memberLock: MemberLock;
  members: Members;
  membership: Membership;
  outbox: Outbox;
  rateLimits: RateLimits;
}

/** A member moves to a new address by typing a code that was mailed to it. */
export class EmailChanges {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Whether another member has the address is said only to someone who has proved that it is theirs. */
  async start(session: Session, typed: string): Promise<Reference> {
    const { clock, config, flows, factors, outbox, rateLimits } = this.#use;
    const { id: memberId, email: current } = session.member;
    const email = parseEmail(typed);
    if (email === current) throw new Refusal(msg('That is already your address.'), { field: 'email' });
    await rateLimits.spend('email-changes', memberId);
    for (const rule of ['mail-to-address', 'mail-to-address-daily'] as const)
      await rateLimits.spend(rule, email);
    const code = randomDigits(6);
    return factors.change(session, async () => {
      await outbox.mail(
        {
          to: email,
          subject: msg('Confirm your address for {site}', { site: config.siteName }),
          paragraphs: [
            msg('To use this address for your account, type this code on the page that asked for it.'),
          ],
          code,
          footer: msg(
            'It works for 15 minutes. If you did not ask for it, ignore this email and give the code to nobody.',
          ),
        },
        { memberId, expires: clock.in(FLOW_LIFETIME) },
      );
      return flows.start(KIND, { email, code }, { memberId });
    });
  }

  async find({ member }: Session, cookie: Reference | undefined): Promise<EmailChange> {
    const change: EmailChange | undefined = await this.#use.flows.findWaiting(KIND, cookie, member.id);
    if (!change || change.tries >= TRIES) throw over();
    return change;
  }

  async finish(session: Session, change: EmailChange, typed: string): Promise<void> {
    const { flows, factors, members, memberLock, membership } = this.#use;
    const { email } = change.data;
    const code = tidyCode(typed);
    if (!/^\d{6}$/.test(code)) throw new Refusal(msg('Type the 6 digits from the email.'), { field: 'code' });
    if ((await flows.spendTry(change, TRIES)) === undefined) throw over();
    if (!sameSecret(code, change.data.code)) {
      throw new Refusal(msg('That code does not match the one in the email.'), { field: 'code' });
    }
    const move = async (): Promise<void> => {
      if (!(await flows.advance(change, 'waiting', 'used'))) throw over();
      await membership.update(session.member.id, { email }, 'member');
      await members.markEmailVerified(session.member.id, email);
    };
    await memberLock.hold(() => factors.change(session, move));
  }
}
