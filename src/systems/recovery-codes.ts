import type { Member } from './member-fields.ts';
import { Refusal } from './refusal.ts';
import { randomCode } from './secrets.ts';
import { CODES, type Session } from './sessions.ts';
import { System } from './system.ts';
import { tidyCode } from './text.ts';

// Crockford's base 32, which has no I, L, O or U to misread.
const ALPHABET = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';
const LENGTH = 12;
const COUNT = 10;

const normalise = (typed: string): string => tidyCode(typed).replace(/[IL]/g, '1').replaceAll('O', '0');

export const looksLikeRecoveryCode = (typed: string): boolean => /[A-Z]{2}|\w{9}/.test(tidyCode(typed));

/** Single-use codes that count as TOTP, for when the phone is lost. */
export class RecoveryCodes extends System<'db' | 'vault' | 'factors' | 'grants' | 'rateLimits'> {
  /** Replaces the member's codes. They cannot be read again. */
  async issue(memberId: string): Promise<string[]> {
    const codes = Array.from({ length: COUNT }, () => randomCode(ALPHABET, LENGTH));
    await this.discard(memberId);
    await this.use.db.run('insert into recovery_codes select $1, unnest($2::bytea[])', [
      memberId,
      codes.map((code) => this.#hash(memberId, code)),
    ]);
    return codes.map((code) => code.match(/.{4}/g)!.join('-'));
  }

  async renew(session: Session): Promise<string[]> {
    const { factors, grants, rateLimits } = this.use;
    const { member } = session;
    await rateLimits.spend('account-changes', member.id);
    return factors.change(session, async () => {
      if (!(await factors.heldBy(member.id)).any)
        throw new Refusal('Add a passkey or an authenticator app first.');
      await factors.announce(member, 'recovery-codes.renewed', 'Your recovery codes were replaced');
      const codes = await this.issue(member.id);
      await grants.endAllUsing(CODES.recovery, member.id, session.id);
      return codes;
    });
  }

  async discard(memberId: string): Promise<void> {
    await this.use.db.run('delete from recovery_codes where member_id = $1', [memberId]);
  }

  async spend(member: Member, typed: string): Promise<void> {
    const code = normalise(typed);
    if (code.length !== LENGTH) {
      throw new Refusal(`A recovery code has ${LENGTH} letters and digits, and an app's code has 6 digits.`, {
        field: 'code',
      });
    }
    const sql = 'delete from recovery_codes where member_id = $1 and code_hash = $2';
    if (!(await this.use.db.run(sql, [member.id, this.#hash(member.id, code)]))) {
      throw new Refusal('That recovery code is not right, or has been used. Try another.', { field: 'code' });
    }
    await this.use.factors.announce(member, 'recovery-code.used', 'A recovery code was used');
  }

  #hash(memberId: string, code: string): Buffer {
    return this.use.vault.keyedHash('recovery code', `${memberId} ${code}`);
  }
}
