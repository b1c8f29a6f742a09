import type { Database } from '../../../adapters/database.ts';
import type { Languages } from '../../../adapters/languages.ts';
import type { Acting } from '../../base/acting.ts';
import type { Clock } from '../../base/clock.ts';
import { inField, Refusal } from '../../base/refusal.ts';
import type { Reference } from '../../base/secrets.ts';
import { parseEmail } from '../../base/text.ts';
import { msg } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import { FIELD_PARSERS } from '../members/member-fields.ts';
import type { MemberLock } from '../members/member-lock.ts';
import { parseFieldValues, type ProfileField } from '../members/profile-field.ts';
import type { ProfileFields } from '../members/profile-fields.ts';
import { type Flow, FLOW_LIFETIME, type Flows } from '../records/flows.ts';
import type { Outbox } from '../records/outbox.ts';
import { mailboxOf, type RateLimits } from '../records/rate-limits.ts';
import { AddressProofs, type ProofData } from '../sign-in/address-proofs.ts';
import type { Applicants, Application } from './applicants.ts';
import type { JoinLink, JoinLinks } from './join-links.ts';
import { knownAddressMail, proofMail } from './joining-mails.ts';

/** The join form, as typed. */
export interface Answers {
  name: string;
  email: string;
  values: Record<string, string>;
  /** The address of the agreement that was ticked. */
  agreedTo: string;
}

interface RequestData extends ProofData {
  email: string;
  linkId: string;
  language?: string;
  /** Dropped once the request is used. */
  answers?: Answers;
  outcome?: 'applicant' | 'member';
  /** Why it could not be finished. */
  refused?: string;
}

/** Its state goes from `waiting` to `used`, or to `cancelled`. */
export type JoinRequest = Flow<RequestData>;

const spent = (): Refusal =>
  new Refusal(
    msg(
      'This link has been used, cancelled or has expired. If you have not finished joining, fill in the join form again.',
    ),
    { status: 410 },
  );

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  acting: Acting;
  applicants: Applicants;
  flows: Flows;
  joinLinks: JoinLinks;
  languages: Languages;
  memberLock: MemberLock;
  outbox: Outbox;
  profileFields: ProfileFields;
  rateLimits: RateLimits;
}

/** From the join form to a proved address. Until that proof, the answers are only in a sealed flow. */
export class Joining {
  readonly #use: Needs;
  readonly #proofs: AddressProofs<RequestData>;

  constructor(use: Needs) {
    this.#use = use;
    this.#proofs = new AddressProofs(use, {
      kind: 'join request',
      doing: 'joining',
      spent,
      outOfTries: msg(
        'That was the third wrong code, so this request is cancelled. Fill in the join form again.',
      ),
      cancel: (request) => this.cancel(request),
    });
  }

  /** What the form asks, besides name and address. */
  async questions(): Promise<{ fields: ProfileField[]; agreement: string | null }> {
    const { profileFields, joinLinks } = this.#use;
    return {
      fields: (await profileFields.all()).filter(({ atJoining }) => atJoining),
      agreement: (await joinLinks.settings()).agreement,
    };
  }

  /** Returns the waiting browser's reference. A member's address gets one too, and a mail that cannot approve it. */
  async request(link: JoinLink, answers: Answers): Promise<Reference> {
    const { config, db, clock, applicants, joinLinks, outbox, rateLimits } = this.#use;
    const { email } = await this.#parse(answers, clock.date());
    // The link comes last, so that one network or address cannot use up everyone's share.
    await rateLimits.spend('join-from-ip');
    await rateLimits.spend('join-to-address', email);
    await rateLimits.spend('join-to-mailbox', mailboxOf(email));
    await rateLimits.spend('join-by-link', link.id);

    const { standing, memberId } = await applicants.standingOf(email);
    const ask = await joinLinks.whomToAsk();
    const language = this.#browserLanguage();
    return db.transaction(async () => {
      const { waiting, mailed, code } = await this.#proofs.start({
        email,
        linkId: link.id,
        answers,
        language,
      });
      const mail = standing
        ? knownAddressMail(config, email, standing, ask)
        : proofMail(config, email, code, mailed);
      await outbox.mail({ ...mail, language }, { memberId, expires: clock.in(FLOW_LIFETIME) });
      return waiting;
    });
  }

  findWaiting(cookie: Reference | undefined): Promise<JoinRequest | undefined> {
    return this.#proofs.findWaiting(cookie);
  }

  /** Looks a mailed link up, and changes nothing. */
  open(mailed: Reference | undefined): Promise<JoinRequest> {
    return this.#proofs.open(mailed);
  }

  /** Returns the request as it ended: used, or cancelled because something changed while it waited. */
  async prove(request: JoinRequest, cookie: Reference | undefined, typedCode: string): Promise<JoinRequest> {
    const { acting, languages, memberLock } = this.#use;
    await this.#proofs.check(request, cookie, typedCode);
    try {
      // Not whoever is signed in on this browser, and with no IP address that erasure would have to find.
      return await acting.as({ actor: 'visitor' }, () => memberLock.hold(() => this.#finish(request)));
    } catch (error) {
      // A 503 is a wait for an import, and they can press again.
      if (!(error instanceof Refusal) || error.status === 503) throw error;
      const refused =
        error.status === 400
          ? msg('The join form has changed since you filled it in. Check it, and send it again.')
          : error.text;
      return this.#end(request, 'cancelled', { refused: languages.pick(request.data.language).say(refused) });
    }
  }

  async cancel(request: JoinRequest): Promise<void> {
    await this.#use.flows.advance(request, 'waiting', 'cancelled');
  }

  /** Undefined for the portal's own, which then stays free to change. */
  #browserLanguage(): string | undefined {
    const { acting, languages } = this.#use;
    const { code } = languages.pick(...(acting.origin.languages ?? []));
    return code === languages.pick().code ? undefined : code;
  }

  async #finish(request: JoinRequest): Promise<JoinRequest> {
    const { applicants, joinLinks, rateLimits } = this.#use;
    const { email, linkId, answers, asked, language } = request.data;
    const link = await joinLinks.hold(linkId);
    const application = await this.#parse(answers!, new Date(asked));
    if ((await applicants.standingOf(email)).standing) {
      throw new Refusal(
        msg('This address has been given an account in the meantime. Sign in, or ask {contact}.', {
          contact: await joinLinks.whomToAsk(),
        }),
        { status: 409 },
      );
    }
    const outcome = link.approval ? 'applicant' : 'member';
    const used = await this.#end(request, 'used', { outcome, answers: undefined });
    await applicants.receive({ ...application, language }, link);
    // Mail that was answered was wanted.
    await rateLimits.refund('join-to-mailbox', mailboxOf(email));
    return used;
  }

  async #end(request: JoinRequest, state: string, changes: Partial<RequestData>): Promise<JoinRequest> {
    const data = { ...request.data, ...changes };
    if (!(await this.#use.flows.advance(request, 'waiting', state, data))) throw spent();
    return { ...request, state, data };
  }

  /** By the questions as they are now. */
  async #parse(answers: Answers, at: Date): Promise<Application> {
    const { fields, agreement } = await this.questions();
    const name = inField('name', () => FIELD_PARSERS.name(answers.name));
    if (!name) throw new Refusal(msg('Enter your name.'), { field: 'name' });
    const email = parseEmail(answers.email);
    const typed = new Map(Object.entries(answers.values));
    const values = parseFieldValues(
      fields,
      Object.fromEntries(fields.map(({ key }) => [key, typed.get(key) ?? ''])),
    );
    if (agreement && answers.agreedTo !== agreement) {
      const advice = answers.agreedTo
        ? msg('The agreement has changed. To join, read the agreement and tick the box.')
        : msg('To join, read the agreement and tick the box.');
      throw new Refusal(advice, { field: 'agree' });
    }
    return { name, email, values, agreementUrl: agreement, agreedAt: agreement ? at : null };
  }
}
