import { randomUUID } from 'node:crypto';
import { brokenConstraint, type Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { isUuid } from '../../base/secrets.ts';
import { msg, type Text } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import type { Grants } from '../access/grants.ts';
import type { SignOuts } from '../access/sign-outs.ts';
import { freeFallbacks, refuseOthersFallbacks } from '../members/fallback-usernames.ts';
import type { FormerIdentifiers } from '../members/former-identifiers.ts';
import type { Editor } from '../members/identifiers.ts';
import {
  changesBetween,
  isActive,
  type Member,
  type MemberInput,
  parseMember,
  type Saved,
} from '../members/member-fields.ts';
import type { MemberLock } from '../members/member-lock.ts';
import type { Members } from '../members/members.ts';
import type { Notices } from '../members/notices.ts';
import type { Roles } from '../members/roles.ts';
import type { Audit } from '../records/audit.ts';
import type { Flows } from '../records/flows.ts';
import type { Outbox } from '../records/outbox.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import { signInLink } from './joining-mails.ts';

const UNIQUE_FIELDS: Record<string, [field: string, clash: Text]> = {
  members_email_unique: ['email', msg('Another member already has that email address.')],
  members_username_unique: ['username', msg('Another member already has that username.')],
  members_external_id_unique: ['externalId', 'Another member already has that external id.'],
};

function explainClash(error: unknown): never {
  const clash = UNIQUE_FIELDS[brokenConstraint(error) ?? ''];
  if (!clash) throw error;
  throw new Refusal(clash[1], { status: 409, field: clash[0] });
}

/** Whose access a change ends, by id. */
export interface Endings {
  moved: string[];
  inactive: string[];
}

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  audit: Audit;
  flows: Flows;
  formerIdentifiers: FormerIdentifiers;
  grants: Grants;
  memberLock: MemberLock;
  members: Members;
  notices: Notices;
  outbox: Outbox;
  rateLimits: RateLimits;
  roles: Roles;
  signOuts: SignOuts;
}

/** Changes to a member, with all that follows from them for sessions, tokens and links. */
export class Membership {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  add(input: MemberInput, roleNames: string[] = []): Promise<Member> {
    const { memberLock, audit } = this.#use;
    const after = { ...parseMember(input), id: randomUUID() };
    return memberLock.hold(async () => {
      await this.saveMany([{ after }], 'admin');
      await audit.record('member.added', { memberId: after.id });
      for (const role of roleNames) await this.grantRole(role, after.id);
      return this.#use.members.get(after.id);
    });
  }

  update(id: string, input: MemberInput, editor: Editor = 'admin'): Promise<Member> {
    const { audit, roles } = this.#use;
    return roles.keepingAnAdmin(async () => {
      const before = await this.#use.members.get(id);
      const after = { ...parseMember(input, before), id };
      const detail = changesBetween(before, after);
      if (!Object.keys(detail).length) return before;
      await this.end(await this.saveMany([{ before, after }], editor));
      await audit.record('member.changed', { memberId: id, detail });
      return this.#use.members.get(id);
    });
  }

  /** Stores fields that are already checked. The caller audits it, and passes the result to `end`. */
  async saveMany(saved: Saved[], editor: Editor): Promise<Endings> {
    const { db, clock, notices, formerIdentifiers } = this.#use;
    const fields = `json_to_recordset($1) as saved
      (id uuid, email text, name text, "givenName" text, "familyName" text, username text,
       "fallbackUsername" text, "externalId" text, "joinDate" date, "leaveDate" date)`;
    const added = saved.filter(({ before }) => !before).map(({ after }) => after);
    const edited = saved.filter((one): one is Required<Saved> => one.before !== undefined);
    const rewritten = edited.filter(({ before, after }) => Object.keys(changesBetween(before, after)).length);
    await refuseOthersFallbacks({ db, formerIdentifiers }, saved);
    if (added.length) {
      const fallbacks = await freeFallbacks({ db, formerIdentifiers }, saved);
      const sql = `insert into members (id, email, name, given_name, family_name, username,
          fallback_username, external_id, join_date, leave_date, created, updated_at)
        select *, $2::timestamptz, $2 from ${fields}`;
      const named = added.map((one) => ({ ...one, fallbackUsername: fallbacks.get(one.id) }));
      await db.run(sql, [JSON.stringify(named), clock.date()]).catch(explainClash);
    }
    if (rewritten.length) {
      // Apps see whole seconds, and must notice a second change within one.
      const sql = `update members m set email_verified = m.email_verified and m.email = saved.email,
          updated_at = case when (m.email, m.name, m.given_name, m.family_name, m.username)
              is distinct from (saved.email, saved.name, "givenName", "familyName", saved.username)
            then greatest($2, m.updated_at + interval '1 second') else m.updated_at end,
          email = saved.email, name = saved.name, username = saved.username,
          given_name = "givenName", family_name = "familyName",
          external_id = "externalId", join_date = "joinDate", leave_date = "leaveDate"
        from ${fields} where m.id = saved.id`;
      await db
        .unprepared(sql, [JSON.stringify(rewritten.map(({ after }) => after)), clock.date()])
        .catch(explainClash);
    }
    await formerIdentifiers.follow(saved, editor);

    // A forum knows a member by their external id, or else by their id. One must not pass for the other.
    const idLike = saved
      .map(({ after }) => after)
      .filter(({ id, externalId }) => isUuid(externalId?.toLowerCase()) && externalId?.toLowerCase() !== id);
    if (
      idLike.length &&
      (await db.row('select from members where id = any($1)', [idLike.map(({ externalId }) => externalId)]))
    ) {
      throw new Refusal("That external id is another member's id.", { status: 409, field: 'externalId' });
    }

    const moved = edited.filter(({ before, after }) => before.email !== after.email);
    // An address that never answered may be a typing mistake, and a stranger's.
    for (const { before, after } of moved.filter((one) => one.before.emailVerified)) {
      await notices.notify(before, msg('Your address is now {email}', { email: after.email }));
    }
    // Also for someone who rejoins: what they held before they left stays ended.
    const ended = edited.filter(
      ({ before, after }) => ![before, { ...before, ...after }].every((one) => isActive(one, clock.today())),
    );
    return { moved: moved.map(({ after }) => after.id), inactive: ended.map(({ after }) => after.id) };
  }

  async end({ moved, inactive }: Endings): Promise<void> {
    // A link that went to the old address must not open the account any more.
    await this.#use.flows.cancelAllFor(moved);
    await this.#use.signOuts.shutOut(inactive);
  }

  async invite(member: Member): Promise<void> {
    const { clock, config, audit, outbox, rateLimits } = this.#use;
    if (!isActive(member, clock.today()))
      throw new Refusal('This member is not active, so they could not sign in.');
    await rateLimits.spend('invitations', member.email);
    const mail = {
      to: member.email,
      subject: msg('Welcome to {site}', { site: config.siteName }),
      paragraphs: [
        member.name ? msg('Hello {name},', { name: member.name }) : msg('Hello,'),
        msg(
          'You have an account at {site}. It signs you in to our apps, and there is no password to remember.',
          { site: config.siteName },
        ),
      ],
      link: signInLink(config, member.email),
    };
    await audit.change('member.invited', { memberId: member.id }, () =>
      outbox.mail(mail, { memberId: member.id }),
    );
  }

  setDisabled(id: string, disabled: boolean): Promise<Member> {
    const { db, audit, roles } = this.#use;
    return roles.keepingAnAdmin(async () => {
      if (await db.run('update members set disabled = $2 where id = $1 and disabled <> $2', [id, disabled])) {
        await audit.record(disabled ? 'member.disabled' : 'member.enabled', { memberId: id });
        await this.#use.signOuts.shutOut([id]);
      }
      return this.#use.members.get(id);
    });
  }

  /** `lastDay` is the last day on which the role counts. Tokens that ended for want of it stay ended. */
  grantRole(role: string, memberId: string, lastDay?: string | null): Promise<void> {
    const { memberLock, grants, roles } = this.#use;
    return memberLock.hold(async () => {
      await grants.settle({ memberIds: [memberId] });
      await roles.grant(role, memberId, lastDay);
    });
  }
}
