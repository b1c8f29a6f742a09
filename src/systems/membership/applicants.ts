import { randomUUID } from 'node:crypto';
import type { Database } from '../../../adapters/database.ts';
import { type Clock, DAY } from '../../base/clock.ts';
import { type Level, satisfies } from '../../base/levels.ts';
import { notFound, Refusal } from '../../base/refusal.ts';
import { isUuid } from '../../base/secrets.ts';
import { parseEmail } from '../../base/text.ts';
import { msg } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import type { Session, Sessions } from '../access/sessions.ts';
import type { FormerIdentifiers } from '../members/former-identifiers.ts';
import { formerHolders } from '../members/identifiers.ts';
import { isActive, type Member, rolesHeld } from '../members/member-fields.ts';
import type { MemberLock } from '../members/member-lock.ts';
import type { Members } from '../members/members.ts';
import { parseFieldValues } from '../members/profile-field.ts';
import type { ProfileFields } from '../members/profile-fields.ts';
import { endOfTerm } from '../members/role-fields.ts';
import type { Roles } from '../members/roles.ts';
import type { Audit } from '../records/audit.ts';
import type { Outbox } from '../records/outbox.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { Factors } from '../sign-in/factors.ts';
import type { Duty } from './duty.ts';
import type { JoinLink, JoinLinks } from './join-links.ts';
import { appliedMail, approverMail, declinedMail, type Standing, welcomeMail } from './joining-mails.ts';
import type { Membership } from './membership.ts';

export const APPLICANTS_KEPT_DAYS = 90;

/** A join form that has been checked. */
export interface Application {
  name: string;
  email: string;
  values: ReturnType<typeof parseFieldValues>;
  agreementUrl: string | null;
  agreedAt: Date | null;
  /** Their browser's, unless that is the portal's own. It becomes the member's. */
  language?: string | null;
}

export interface Applicant extends Application {
  id: string;
  /** Their link's, which approval grants. */
  roles: string[];
  applied: Date;
}

const SELECT = `select id, email, name, field_values as "values", agreement_url, agreed_at, applied, language,
  array(select role from join_link_roles r where r.link_id = a.link_id order by role) as roles
  from applicants a where applied > $1`;

export const notAnApprover = (): Refusal =>
  new Refusal(msg('This page is for those who approve new members.'), { status: 403 });

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  audit: Audit;
  factors: Factors;
  formerIdentifiers: FormerIdentifiers;
  joinLinks: JoinLinks;
  memberLock: MemberLock;
  members: Members;
  membership: Membership;
  outbox: Outbox;
  profileFields: ProfileFields;
  rateLimits: RateLimits;
  roles: Roles;
  sessions: Sessions;
}

/** People who have proved their address, and wait for an answer. The audit log knows them only by id. */
export class Applicants {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Longest waiting first. */
  all(): Promise<Applicant[]> {
    return this.#use.db.rows<Applicant>(`${SELECT} order by applied, id`, [this.#oldest()]);
  }

  /** In the same order, from after an applicant who need not be waiting any more. */
  following(last: Pick<Applicant, 'applied' | 'id'> | undefined, most: number): Promise<Applicant[]> {
    return this.#use.db.rows<Applicant>(
      `${SELECT} and coalesce((applied, id) > ($2, $3), true) order by applied, id limit $4`,
      [this.#oldest(), last?.applied, last?.id, most],
    );
  }

  async count(): Promise<number> {
    const sql = 'select count(*) from applicants where applied > $1';
    return (await this.#use.db.row<{ count: number }>(sql, [this.#oldest()]))!.count;
  }

  /** Whether an address is, or was, a member's. It asks the same questions either way, so timing does not tell. */
  async standingOf(email: string): Promise<{ standing?: Standing; memberId?: string }> {
    const { clock, members, formerIdentifiers } = this.#use;
    const member = await members.findByEmail(email);
    const [former] = formerHolders(await formerIdentifiers.historyOf([{ email }]), 'email', email);
    if (member)
      return { standing: isActive(member, clock.today()) ? 'member' : 'not active', memberId: member.id };
    return former ? { standing: 'former address', memberId: former.memberId ?? undefined } : {};
  }

  /** For a proved address, under the member lock, with the link held. */
  async receive(application: Application, link: JoinLink): Promise<void> {
    const { config, db, clock, audit, joinLinks, outbox } = this.#use;
    const { email, name, values, agreementUrl, agreedAt, language } = application;
    // Applying again replaces the application. Its id changes, so nobody approves what they have not seen.
    const sql = 'delete from applicants where email = $1 returning link_id, applied';
    const earlier = await db.row<{ linkId: string; applied: Date }>(sql, [email]);
    const repeated = earlier?.linkId === link.id && earlier.applied > this.#oldest();
    if (!repeated) await joinLinks.spendUse(link);
    if (!link.approval)
      return void (await this.#admit(application, link.roles, 'member.joined', { link: link.id }));

    const id = randomUUID();
    await db.run(
      `insert into applicants (id, email, name, link_id, field_values, agreement_url, agreed_at, applied, language)
       values ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
      [id, email, name, link.id, JSON.stringify(values), agreementUrl, agreedAt, clock.date(), language],
    );
    await audit.record('applicant.applied', { detail: { applicant: id, link: link.id } });
    await outbox.mail({
      ...appliedMail(config, email, await joinLinks.whomToAsk()),
      language: language ?? undefined,
    });
    if (!repeated) await this.#tellApprovers(email);
  }

  /** `who` is an id or an address. `by` is judged again once it is their turn. */
  approve(who: string, by?: Session): Promise<Member> {
    return this.#decide(who, by, async (applicant) => {
      if ((await this.standingOf(applicant.email)).standing) {
        throw new Refusal(
          msg("{email} is, or was, a member's address, so this application can only be declined.", {
            email: applicant.email,
          }),
          {
            status: 409,
          },
        );
      }
      return this.#admit(applicant, applicant.roles, 'applicant.approved', { applicant: applicant.id });
    });
  }

  decline(who: string, by?: Session): Promise<Applicant> {
    const { config, joinLinks, outbox } = this.#use;
    return this.#decide(who, by, async (applicant) => {
      await this.#forget(applicant, 'applicant.declined');
      // Someone who was let in another way would take this for the end of their membership.
      if (!(await this.standingOf(applicant.email)).standing)
        await outbox.mail({
          ...declinedMail(config, applicant.email, await joinLinks.whomToAsk()),
          language: applicant.language ?? undefined,
        });
      return applicant;
    });
  }

  /** Those who have waited too long, and those who became members another way. */
  async eraseStale(most: number): Promise<number> {
    const erased = await this.#use.db.rows<{ id: string; email: string }>(
      `delete from applicants where id = any(array(
         select id from applicants a where applied <= $1 or exists (select from members where email = a.email)
         limit $2 for update skip locked))
       returning id, email`,
      [this.#oldest(), most],
    );
    for (const applicant of erased) await this.#forget(applicant, 'applicant.erased');
    return erased.length;
  }

  /** The level at which this member may approve, if they may at all. */
  async levelToApprove(member: Member): Promise<Level | undefined> {
    const { clock, factors, joinLinks } = this.#use;
    const held = rolesHeld(member, clock.today());
    if (held.includes('admin')) return 'gold';
    const { approvers } = await joinLinks.settings();
    return approvers && held.includes(approvers) ? factors.levelToChange(member.id) : undefined;
  }

  async dutiesOf({ member }: Session): Promise<Duty[]> {
    if (!(await this.levelToApprove(member))) return [];
    const waiting = await this.count();
    // Admins have the page under Admin, and many spaces have no join link.
    if (!waiting && rolesHeld(member, this.#use.clock.today()).includes('admin')) return [];
    return [
      {
        href: '/approvals',
        label: msg('Approvals'),
        note: msg('{waiting, plural, =0 {Nobody waiting to join} other {# waiting to join}}', { waiting }),
      },
    ];
  }

  #oldest(): Date {
    return this.#use.clock.in(-APPLICANTS_KEPT_DAYS * DAY);
  }

  /** Takes the applicant off the list. Of several who decide at once, one finds them there. */
  #decide<Result>(
    who: string,
    by: Session | undefined,
    act: (applicant: Applicant) => Promise<Result>,
  ): Promise<Result> {
    const { db, memberLock } = this.#use;
    return memberLock.hold(async () => {
      if (by) await this.#checkApprover(by);
      const [column, value] = who.includes('@')
        ? ['email', parseEmail(who)]
        : ['id', isUuid(who) ? who : null];
      const applicant = await db.row<Applicant>(`${SELECT} and ${column} = $2 for update`, [
        this.#oldest(),
        value,
      ]);
      if (!applicant)
        throw notFound(
          msg('No such application is waiting. It may have been answered already, or sent in again.'),
        );
      await db.run('delete from applicants where id = $1', [applicant.id]);
      return act(applicant);
    });
  }

  async #checkApprover({ id, member, level }: Session): Promise<void> {
    const { members, sessions } = this.#use;
    const now = (await sessions.exists(id)) ? await members.find(member.id) : undefined;
    const needed = now && (await this.levelToApprove(now));
    if (!needed || !satisfies(level, needed)) throw notAnApprover();
  }

  async #admit(application: Application, carried: string[], event: string, detail: object): Promise<Member> {
    const { config, db, clock, audit, members, membership, outbox, profileFields, roles } = this.#use;
    const { email, name, agreementUrl, agreedAt, language } = application;
    const { id } = await membership.add({ email, name, joinDate: clock.today() });
    for (const role of carried)
      await membership.grantRole(role, id, endOfTerm(await roles.get(role), clock.today()));
    await members.markEmailVerified(id, email);
    if (language) await members.setLanguage(id, language);
    await profileFields.save(id, await this.#stillValid(application.values));
    if (agreementUrl)
      await db.run('insert into agreements values ($1, $2, $3)', [id, agreementUrl, agreedAt]);
    await audit.record(event, { memberId: id, detail });
    await outbox.mail(welcomeMail(config, email), { memberId: id });
    return members.get(id);
  }

  /** A field may have been changed or deleted since they answered. That is no reason to keep them out. */
  async #stillValid(answers: Application['values']): Promise<Application['values']> {
    const values = {};
    for (const field of await this.#use.profileFields.all()) {
      if (!Object.hasOwn(answers, field.key)) continue;
      try {
        Object.assign(values, parseFieldValues([field], answers));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
      }
    }
    return values;
  }

  async #forget(applicant: { id: string; email: string }, event: string): Promise<void> {
    const { db, audit, members, rateLimits } = this.#use;
    await db.run('delete from outbox where recipient = $1 and member_id is null', [applicant.email]);
    if (!(await members.findByEmail(applicant.email))) await rateLimits.forget(applicant);
    await audit.record(event, { detail: { applicant: applicant.id } });
  }

  async #tellApprovers(applicant: string): Promise<void> {
    const { config, joinLinks, outbox, rateLimits, roles } = this.#use;
    const { approvers } = await joinLinks.settings();
    for (const { id, email } of await roles.activeHolders(approvers ? ['admin', approvers] : ['admin'])) {
      if (await rateLimits.trySpend('mail-to-approvers', id))
        await outbox.mail(approverMail(config, email, applicant), { memberId: id });
    }
  }
}
