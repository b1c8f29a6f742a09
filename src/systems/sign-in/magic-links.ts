import type { Database } from '../../../adapters/database.ts';
import type { Acting } from '../../base/acting.ts';
import type { Clock } from '../../base/clock.ts';
import { satisfies } from '../../base/levels.ts';
import { Refusal } from '../../base/refusal.ts';
import type { Reference } from '../../base/secrets.ts';
import { parseEmail } from '../../base/text.ts';
import { msg } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import type { Need } from '../access/admission.ts';
import type { Session, Sessions } from '../access/sessions.ts';
import { isActive } from '../members/member-fields.ts';
import type { Members } from '../members/members.ts';
import type { Audit } from '../records/audit.ts';
import { type Flow, FLOW_LIFETIME, type Flows } from '../records/flows.ts';
import type { Outbox } from '../records/outbox.ts';
import type { RateLimits, Rule } from '../records/rate-limits.ts';
import { AddressProofs, type ProofData } from './address-proofs.ts';

/** Why someone is signing in, and where they go afterwards. */
export interface SignInRequest extends Need {
  next: string;
  /** The id of the client that is asking. */
  app?: string;
  hint?: string;
}

/** What the sign-in page found out about the computer that it is on. */
interface Device {
  shared: boolean;
  holdsPasskeys: boolean;
}

interface LinkData extends Device, ProofData {
  email: string;
  request: SignInRequest;
  counted: [Rule, subject: string][];
}

/** Its state goes from `waiting` to `approved` to `used`, or to `cancelled`. */
export type MagicLink = Flow<LinkData>;

const spent = (): Refusal =>
  new Refusal(
    msg('This link has been used, cancelled or has expired. Ask for a new one on the sign-in page.'),
    {
      status: 410,
    },
  );

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  acting: Acting;
  audit: Audit;
  flows: Flows;
  members: Members;
  outbox: Outbox;
  rateLimits: RateLimits;
  sessions: Sessions;
}

export class MagicLinks {
  readonly #use: Needs;
  readonly #proofs: AddressProofs<LinkData>;

  constructor(use: Needs) {
    this.#use = use;
    this.#proofs = new AddressProofs(use, {
      kind: 'magic link',
      doing: 'signing in',
      spent,
      outOfTries: msg('That was the third wrong code, so this sign-in is cancelled. Ask for a new link.'),
      cancel: (link, reason) => this.cancel(link, reason),
    });
  }

  /** Returns the waiting browser's reference. An unknown address gets one too, and no mail. */
  async request(
    typed: string,
    request: SignInRequest,
    device: Device,
    current?: Session,
  ): Promise<Reference> {
    const { db, clock, config, audit, members, outbox, rateLimits } = this.#use;
    const email = parseEmail(typed);
    // A member who is signed in has a count of their own, so that nobody else can block their step-up.
    const own = current?.member.email === email && satisfies(current.level, 'bronze');
    const counted: LinkData['counted'] = own
      ? [['mail-to-self', email]]
      : [
          ['mail-from-ip', rateLimits.network],
          ['mail-to-address', email],
          ['mail-to-address-daily', email],
        ];
    for (const [rule, subject] of counted) await rateLimits.spend(rule, subject);

    const member = await members.findByEmail(email);
    const memberId = member && isActive(member, clock.today()) ? member.id : undefined;
    const shared = device.shared || current?.shared === true;

    return db.transaction(async () => {
      const about = { email, request, ...device, shared, counted };
      const { waiting, mailed, code } = await this.#proofs.start(about, memberId);
      const url = `${config.issuer}/link/${mailed}`;
      await outbox.mail(
        {
          to: email,
          subject: msg('Sign in to {site}', { site: config.siteName }),
          paragraphs: [
            msg(
              'Someone asked to sign in to {site} as you. If that was you, your screen shows this same code. If it does not, stop here.',
              { site: config.siteName },
            ),
          ],
          code,
          link: { label: msg('Approve the sign-in'), url },
          footer: msg(
            'The link works once, for 15 minutes. If you did not ask for it, you can ignore this email.',
          ),
        },
        { memberId, expires: clock.in(FLOW_LIFETIME), pretend: !memberId, askedFor: true },
      );
      await audit.record(memberId ? 'link.sent' : 'sign-in.failed', {
        memberId: member?.id,
        detail: memberId ? {} : { method: 'email', reason: member ? 'not active' : 'unknown address' },
      });
      return waiting;
    });
  }

  findWaiting(cookie: Reference | undefined): Promise<MagicLink | undefined> {
    return this.#proofs.findWaiting(cookie);
  }

  /** Looks a mailed link up, and changes nothing. */
  async open(mailed: Reference | undefined): Promise<MagicLink> {
    const link = await this.#proofs.open(mailed);
    await this.#checkAddress(link);
    return link;
  }

  async approve(link: MagicLink, cookie: Reference | undefined, typedCode: string): Promise<void> {
    const { db, flows, members, rateLimits } = this.#use;
    await this.#proofs.check(link, cookie, typedCode);
    await db.transaction(async () => {
      if (!link.memberId || !(await flows.advance(link, 'waiting', 'approved'))) throw spent();
      await members.markEmailVerified(link.memberId, link.data.email);
      // Mail that was answered was wanted.
      for (const [rule, subject] of link.data.counted) await rateLimits.refund(rule, subject);
    });
  }

  async cancel(link: MagicLink, reason: string): Promise<void> {
    const subject = { memberId: link.memberId ?? undefined, detail: { method: 'email', reason } };
    await this.#use.audit.change('sign-in.failed', subject, () =>
      this.#use.flows.advance(link, 'waiting', 'cancelled'),
    );
  }

  /** Signs the waiting browser in. Undefined unless the link is approved and this is its first use. */
  finish(link: MagicLink, current: Session | undefined): Promise<Session | undefined> {
    const { db, flows, sessions } = this.#use;
    return db.transaction(async () => {
      if (!link.memberId || !(await flows.advance(link, 'approved', 'used'))) return undefined;
      await this.#checkAddress(link);
      return sessions.authenticate(link.memberId, 'email', current, { shared: link.data.shared });
    });
  }

  /** A change of address cancels links, but cannot see one that is asked for while it is being saved. */
  async #checkAddress({ memberId, data }: MagicLink): Promise<void> {
    if ((await this.#use.members.find(memberId ?? ''))?.email !== data.email) throw spent();
  }
}
