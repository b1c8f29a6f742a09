import type { Database } from '../../../adapters/database.ts';
import { type Level, satisfies } from '../../base/levels.ts';
import { Refusal } from '../../base/refusal.ts';
import { msg } from '../../base/wording.ts';
import { CODES, type Session, type Sessions } from '../access/sessions.ts';
import type { SignOuts } from '../access/sign-outs.ts';
import type { Member } from '../members/member-fields.ts';
import type { Members } from '../members/members.ts';
import type { Notices } from '../members/notices.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { RecoveryCodes } from './recovery-codes.ts';

export interface FactorsHeld {
  passkeys: number;
  totp: boolean;
  recoveryCodes: number;
  /** A passkey or TOTP. */
  any: boolean;
  offerDismissed: boolean;
}

/** Adding a factor proves it, so the session is stepped up. Recovery codes come with the first. */
export interface Enrolled {
  session: Session;
  recoveryCodes?: string[];
}

const sessionEnded = (): Refusal =>
  new Refusal(msg('Your session has ended. Sign in again.'), { status: 403 });

interface Needs {
  db: Database;
  members: Members;
  notices: Notices;
  rateLimits: RateLimits;
  recoveryCodes: RecoveryCodes;
  sessions: Sessions;
  signOuts: SignOuts;
}

/** What passkeys, TOTP and fobs have in common: who may change them, and who is told. */
export class Factors {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async heldBy(memberId: string): Promise<FactorsHeld> {
    const held = await this.#use.db.row<FactorsHeld>(
      `select (select count(*) from passkeys where member_id = $1) as passkeys,
         exists (select from totp_seeds where member_id = $1) as totp,
         (select count(*) from recovery_codes where member_id = $1) as recovery_codes,
         (select passkey_offer_dismissed from members where id = $1) as offer_dismissed`,
      [memberId],
    );
    return { ...held!, any: held!.passkeys > 0 || held!.totp };
  }

  async levelToChange(memberId: string): Promise<Level> {
    return (await this.heldBy(memberId)).any ? 'gold' : 'silver';
  }

  /** Changes how a member signs in. The session is judged under a lock, as it stands when the change is made. */
  change<Result>({ id, member, level }: Session, work: () => Promise<Result>): Promise<Result> {
    const { db, sessions } = this.#use;
    return db.transaction(async () => {
      await db.lock(`factors ${member.id}`);
      if (!(await sessions.exists(id))) throw sessionEnded();
      if (!satisfies(level, await this.levelToChange(member.id))) {
        throw new Refusal(msg("Confirm it's you, then try this again."), { status: 403 });
      }
      return work();
    });
  }

  /** `store` saves the new factor, and returns its id. */
  enrol(session: Session, method: 'passkey' | 'totp', store: () => Promise<string>): Promise<Enrolled> {
    const { sessions, recoveryCodes } = this.#use;
    const { member } = session;
    return this.change(session, async () => {
      const first = !(await this.heldBy(member.id)).any;
      const credential = await store();
      await this.#use.notices.announce(
        member,
        `${method}.added`,
        method === 'totp' ? msg('An authenticator app was added') : msg('A passkey was added'),
      );
      const stepped = await sessions.authenticate(member.id, method, session, { credential });
      // Otherwise a session that was ended a moment ago could leave a way back in.
      if (stepped.id !== session.id) throw sessionEnded();
      return { session: stepped, recoveryCodes: first ? await recoveryCodes.issue(member.id) : undefined };
    });
  }

  /**
   * `erase` returns whether there was anything to remove. The factor may be on a lost phone, so what it let
   * in elsewhere ends. Recovery codes go with the last factor.
   */
  remove(session: Session, credential: string, erase: () => Promise<boolean>): Promise<void> {
    const { recoveryCodes, signOuts } = this.#use;
    const method = credential === CODES.totp ? 'totp' : 'passkey';
    const { member } = session;
    return this.change(session, async () => {
      if (!(await erase())) return;
      await signOuts.endAllUsing(credential, member.id, session.id);
      if (!(await this.heldBy(member.id)).any) {
        await recoveryCodes.discard(member.id);
        await signOuts.endAllUsing(CODES.recovery, member.id, session.id);
      }
      await this.#use.notices.announce(
        member,
        `${method}.removed`,
        method === 'totp' ? msg('Your authenticator app was removed') : msg('A passkey was removed'),
      );
    });
  }

  async renewRecoveryCodes(session: Session): Promise<string[]> {
    const { notices, recoveryCodes, rateLimits, signOuts } = this.#use;
    const { member } = session;
    await rateLimits.spend('account-changes', member.id);
    return this.change(session, async () => {
      if (!(await this.heldBy(member.id)).any)
        throw new Refusal(msg('Add a passkey or an authenticator app first.'));
      await notices.announce(member, 'recovery-codes.renewed', msg('Your recovery codes were replaced'));
      const codes = await recoveryCodes.issue(member.id);
      await signOuts.endAllUsing(CODES.recovery, member.id, session.id);
      return codes;
    });
  }

  /** For a member who has lost every second factor. They are signed out, in case it was stolen. */
  reset(member: Member): Promise<void> {
    const { db, recoveryCodes, signOuts } = this.#use;
    return db.transaction(async () => {
      await db.lock(`factors ${member.id}`);
      await db.run('delete from passkeys where member_id = $1', [member.id]);
      await db.run('delete from totp_seeds where member_id = $1', [member.id]);
      await recoveryCodes.discard(member.id);
      await signOuts.shutOut([member.id]);
      await this.#use.notices.announce(
        member,
        'factors.reset',
        msg('Your passkeys and authenticator app were removed'),
      );
    });
  }

  async dismissPasskeyOffer(memberId: string): Promise<void> {
    await this.#use.members.setFlag(await this.#use.members.get(memberId), 'passkey_offer_dismissed');
  }
}
