// The token in a session's cookie changes daily and at each authentication. These rules say which ones still count.
import { isDeepStrictEqual } from 'node:util';
import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import { type Clock, DAY, MINUTE } from '../../base/clock.ts';
import { believable, type Method, METHODS, type Proofs } from '../../base/levels.ts';
import { matchesHash, type Reference, sha256 } from '../../base/secrets.ts';

/** The token of a step-up that another one overtook. The browser may have kept either cookie. */
interface Rival {
  hash: string;
  proofs: Proofs;
}

export type TokenRow = Record<`last${Capitalize<Method>}Auth`, Date | null> & {
  tokenHash: Buffer;
  rotated: Date;
  previousTokenHash: Buffer | null;
  previousProofs: Proofs | null;
  previousExpires: Date | null;
  rivals: Rival[];
};

// Once the new token has been seen, the old one lasts this long, for requests already on their way.
const PREVIOUS_TOKEN_GRACE = MINUTE;

const MAX_RIVALS = 10;

const proofsOf = (row: TokenRow): Proofs => ({
  email: row.lastEmailAuth?.getTime(),
  keyfob: row.lastKeyfobAuth?.getTime(),
  totp: row.lastTotpAuth?.getTime(),
  passkey: row.lastPasskeyAuth?.getTime(),
});

export const proofColumns = (proofs: Proofs): (Date | null)[] =>
  METHODS.map((method) => (proofs[method] === undefined ? null : new Date(proofs[method])));

interface Needs {
  db: Database;
  clock: Clock;
  vault: Vault;
}

export class SessionTokens {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** What this token proves, if it is one of the session's. `touch` notes the use, and says whether it wrote. */
  async recognise(
    { id, token }: Reference,
    row: TokenRow,
    touch: () => Promise<boolean>,
  ): Promise<{ proofs: Proofs; newCookie?: Reference } | undefined> {
    const { clock } = this.#use;
    const isCurrent = matchesHash(token, row.tokenHash);
    const proofs = isCurrent
      ? proofsOf(row)
      : row.rivals.find(({ hash }) => matchesHash(token, hash))?.proofs;
    if (proofs) {
      // Once a race is over, the first token to be seen is the one that the browser kept.
      if (row.rivals.length && !this.#justRotated(row)) await this.#keep({ id, token }, row, proofs);
      else if (isCurrent && !isDeepStrictEqual(proofs, believable(proofs, clock.now())))
        await this.#keep({ id, token }, row, believable(proofs, clock.now()));
      const touched = await touch();
      const newCookie = isCurrent ? await this.#renew({ id, token }, row, touched) : undefined;
      return { proofs, newCookie };
    }
    if (!matchesHash(token, row.previousTokenHash)) return undefined;
    if (row.previousExpires && row.previousExpires <= clock.date()) return undefined;

    // The browser has not seen the new token. A daily one is sent again. One from an authentication
    // is not, and the old token keeps its old level: a copied cookie gains nothing from a step-up.
    await touch();
    const next = this.#dailySuccessor(token);
    const resent = matchesHash(next, row.tokenHash) ? { id, token: next } : undefined;
    return { proofs: row.previousProofs ?? {}, newCookie: resent };
  }

  /** Gives the session a new token with these proofs. False if it has ended. */
  async stepUp(
    session: Reference & { proofs: Proofs },
    proofs: Proofs,
    token: string,
    shared: boolean,
  ): Promise<boolean> {
    const { db, clock } = this.#use;
    const row = await db.row<TokenRow>('select * from sessions where id = $1 for no key update', [
      session.id,
    ]);
    if (!row) return false;
    const overtaken =
      this.#justRotated(row) &&
      matchesHash(session.token, row.previousTokenHash) &&
      !matchesHash(this.#dailySuccessor(session.token), row.tokenHash);
    const rivals = overtaken
      ? [...row.rivals, { hash: row.tokenHash.toString('hex'), proofs: proofsOf(row) }]
      : [];
    await db.run(
      `update sessions set token_hash = $2, previous_token_hash = $3, previous_proofs = $4, previous_expires = null,
         shared = shared or $5, last_active = $6, rotated = $6,
         last_email_auth = $7, last_keyfob_auth = $8, last_totp_auth = $9, last_passkey_auth = $10, rivals = $11
       where id = $1`,
      [
        session.id,
        sha256(token),
        sha256(session.token),
        session.proofs,
        shared,
        clock.date(),
        ...proofColumns(proofs),
        JSON.stringify(rivals.slice(-MAX_RIVALS)),
      ],
    );
    return true;
  }

  #justRotated({ rotated }: TokenRow): boolean {
    return this.#use.clock.now() - rotated.getTime() < PREVIOUS_TOKEN_GRACE;
  }

  /** Makes this the session's only current token, with these proofs. */
  async #keep({ id, token }: Reference, row: TokenRow, proofs: Proofs): Promise<void> {
    await this.#use.db.run(
      `update sessions set token_hash = $3, rivals = '[]',
         last_email_auth = $4, last_keyfob_auth = $5, last_totp_auth = $6, last_passkey_auth = $7
       where id = $1 and token_hash = $2 and rivals = $8`,
      [id, row.tokenHash, sha256(token), ...proofColumns(proofs), JSON.stringify(row.rivals)],
    );
  }

  /** Derived, so that parallel requests and retries all arrive at the same new token. */
  #dailySuccessor(token: string): string {
    return this.#use.vault.keyedHash('session token', token).toString('hex');
  }

  /** Returns the cookie to write, if any. */
  async #renew({ id, token }: Reference, row: TokenRow, touched: boolean): Promise<Reference | undefined> {
    const { db, clock } = this.#use;
    if (clock.now() - row.rotated.getTime() >= DAY) {
      const next = this.#dailySuccessor(token);
      const rotated = await db.run(
        `update sessions set token_hash = $3, previous_token_hash = $2, previous_proofs = $4,
           previous_expires = null, rotated = $5 where id = $1 and token_hash = $2`,
        [id, row.tokenHash, sha256(next), proofsOf(row), clock.date()],
      );
      return rotated ? { id, token: next } : undefined;
    }
    if (row.previousTokenHash && !row.previousExpires) {
      const sql = 'update sessions set previous_expires = $3 where id = $1 and token_hash = $2';
      await db.run(sql, [id, row.tokenHash, clock.in(PREVIOUS_TOKEN_GRACE)]);
    }
    return touched ? { id, token } : undefined;
  }
}
