import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import { type Clock, SECOND } from '../../base/clock.ts';
import { satisfies } from '../../base/levels.ts';
import { Refusal } from '../../base/refusal.ts';
import type { Reference } from '../../base/secrets.ts';
import { tidyCode } from '../../base/text.ts';
import { msg, type Text } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import { CODES, type Session, type Sessions } from '../access/sessions.ts';
import type { Audit } from '../records/audit.ts';
import type { Flow, Flows } from '../records/flows.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { Enrolled, Factors } from './factors.ts';
import { looksLikeRecoveryCode, type RecoveryCodes } from './recovery-codes.ts';

export type TotpSetup = Flow<{ seed: string }>;

const SETUP = 'totp setup';
const STEP_SECONDS = 30;

const badCode = (message: Text): Refusal => new Refusal(message, { field: 'code' });
const wrongCode = (): Refusal =>
  badCode(msg("That code is not right. Type the one that your app shows now, and check your phone's clock."));

function sixDigits(typed: string): string {
  const code = tidyCode(typed);
  if (!/^\d{6}$/.test(code)) throw badCode(msg('Type all 6 digits from your authenticator app.'));
  return code;
}

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  audit: Audit;
  factors: Factors;
  flows: Flows;
  rateLimits: RateLimits;
  recoveryCodes: RecoveryCodes;
  sessions: Sessions;
}

export class Totp {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async startSetup({ member }: Session): Promise<Reference> {
    await this.#use.rateLimits.spend('account-changes', member.id);
    const { generateSecret } = await import('otplib');
    return this.#use.flows.start(SETUP, { seed: generateSecret() }, { memberId: member.id });
  }

  findSetup({ member }: Session, cookie: Reference | undefined): Promise<TotpSetup | undefined> {
    return this.#use.flows.findWaiting(SETUP, cookie, member.id);
  }

  async uriFor({ member }: Session, { data }: TotpSetup): Promise<string> {
    const { generateURI } = await import('otplib');
    // A colon separates the issuer from the account.
    const issuer = this.#use.config.siteName.replaceAll(':', ' ');
    return generateURI({ issuer, label: member.email, secret: data.seed });
  }

  async finishSetup(session: Session, setup: TotpSetup, typed: string): Promise<Enrolled> {
    const { db, clock, vault, flows, factors, rateLimits } = this.#use;
    const code = sixDigits(typed);
    await rateLimits.spend('account-changes', session.member.id);
    const step = await this.#stepOf(code, setup.data.seed);
    if (step === undefined) throw wrongCode();
    return factors.enrol(session, 'totp', async () => {
      const added =
        (await flows.advance(setup, 'waiting', 'used', { seed: '' })) &&
        (await db.run('insert into totp_seeds values ($1, $2, $3, $4) on conflict do nothing', [
          session.member.id,
          vault.seal('totp seed', setup.data.seed),
          step,
          clock.date(),
        ]));
      if (!added)
        throw new Refusal(msg('You already have an authenticator app. Remove it first.'), { status: 409 });
      return CODES.totp;
    });
  }

  remove(session: Session): Promise<void> {
    const sql = 'delete from totp_seeds where member_id = $1';
    return this.#use.factors.remove(
      session,
      CODES.totp,
      async () => (await this.#use.db.run(sql, [session.member.id])) > 0,
    );
  }

  /** Takes a code from the app, or a recovery code. Never a first factor. */
  async stepUp(session: Session | undefined, typed: string): Promise<Session> {
    const { audit, rateLimits, recoveryCodes, sessions } = this.#use;
    if (!session || !satisfies(session.level, 'bronze')) {
      throw new Refusal(msg('Sign in by email or with a passkey first.'), { status: 403 });
    }
    const { member } = session;
    const recovery = looksLikeRecoveryCode(typed);
    const code = recovery ? typed : sixDigits(typed);
    const rules = recovery ? (['recovery-codes'] as const) : (['totp', 'totp-daily'] as const);
    for (const rule of rules) await rateLimits.spend(rule, member.id);
    try {
      return await this.#use.db.transaction(async () => {
        await (recovery ? recoveryCodes.spend(member, code) : this.#spend(member.id, code));
        for (const rule of rules) await rateLimits.refund(rule, member.id);
        return sessions.authenticate(member.id, 'totp', session, {
          credential: recovery ? CODES.recovery : CODES.totp,
        });
      });
    } catch (error) {
      const detail = { method: 'totp', reason: 'wrong code' };
      if (error instanceof Refusal) await audit.record('sign-in.failed', { memberId: member.id, detail });
      throw error;
    }
  }

  async #spend(memberId: string, code: string): Promise<void> {
    const { db, vault } = this.#use;
    const row = await db.row<{ sealedSeed: Buffer }>(
      'select sealed_seed from totp_seeds where member_id = $1',
      [memberId],
    );
    if (!row) throw badCode(msg('You have no authenticator app. Use a passkey or a recovery code.'));
    const step = await this.#stepOf(code, vault.open<string>('totp seed', row.sealedSeed));
    if (step === undefined) throw wrongCode();
    // A step far ahead was stored by a wrong clock, and would otherwise lock the member out until then.
    const sql = `update totp_seeds set last_step = $2
      where member_id = $1 and sealed_seed = $3 and last_step not between $2 and $2 + 10`;
    if (!(await db.run(sql, [memberId, step, row.sealedSeed])))
      throw badCode(msg('That code has been used. Wait for the next one.'));
  }

  /** Which 30-second step a code belongs to, allowing one step of drift. */
  async #stepOf(token: string, secret: string): Promise<number | undefined> {
    const { verify } = await import('otplib');
    const epoch = Math.floor(this.#use.clock.now() / SECOND);
    const result = await verify({ secret, token, epoch, epochTolerance: STEP_SECONDS });
    return result.valid ? Math.floor(epoch / STEP_SECONDS) + result.delta : undefined;
  }
}
