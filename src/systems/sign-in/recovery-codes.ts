import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import { Refusal } from '../../base/refusal.ts';
import { randomCode } from '../../base/secrets.ts';
import { tidyCode } from '../../base/text.ts';
import { msg } from '../../base/wording.ts';
import type { Member } from '../members/member-fields.ts';
import type { Notices } from '../members/notices.ts';

// Crockford's base 32, which has no I, L, O or U to misread.
const ALPHABET = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';
const LENGTH = 12;
const COUNT = 10;

const normalise = (typed: string): string => tidyCode(typed).replace(/[IL]/g, '1').replaceAll('O', '0');

export const looksLikeRecoveryCode = (typed: string): boolean => /[A-Z]{2}|\w{9}/.test(tidyCode(typed));

interface Needs {
  db: Database;
  vault: Vault;
  notices: Notices;
}

/** Single-use codes that count as TOTP, for when the phone is lost. */
export class RecoveryCodes {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Replaces the member's codes. They cannot be read again. */
  async issue(memberId: string): Promise<string[]> {
    const codes = Array.from({ length: COUNT }, () => randomCode(ALPHABET, LENGTH));
    await this.discard(memberId);
    await this.#use.db.run('insert into recovery_codes select $1, unnest($2::bytea[])', [
      memberId,
      codes.map((code) => this.#hash(memberId, code)),
    ]);
    return codes.map((code) => code.match(/.{4}/g)!.join('-'));
  }

  async discard(memberId: string): Promise<void> {
    await this.#use.db.run('delete from recovery_codes where member_id = $1', [memberId]);
  }

  async spend(member: Member, typed: string): Promise<void> {
    const code = normalise(typed);
    if (code.length !== LENGTH) {
      throw new Refusal(
        msg("A recovery code has {count} letters and digits, and an app's code has 6 digits.", {
          count: LENGTH,
        }),
        {
          field: 'code',
        },
      );
    }
    const sql = 'delete from recovery_codes where member_id = $1 and code_hash = $2';
    if (!(await this.#use.db.run(sql, [member.id, this.#hash(member.id, code)]))) {
      throw new Refusal(msg('That recovery code is not right, or has been used. Try another.'), {
        field: 'code',
      });
    }
    await this.#use.notices.announce(member, 'recovery-code.used', msg('A recovery code was used'));
  }

  #hash(memberId: string, code: string): Buffer {
    return this.#use.vault.keyedHash('recovery code', `${memberId} ${code}`);
  }
}
