import type { Acting } from '../../base/acting.ts';
import type { Clock } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import {
  formatReference,
  matchesHash,
  newToken,
  randomDigits,
  type Reference,
  sameSecret,
  sha256,
} from '../../base/secrets.ts';
import { tidyCode } from '../../base/text.ts';
import { msg, type Text } from '../../base/wording.ts';
import type { Flow, Flows } from '../records/flows.ts';

export interface ProofData {
  code: string;
  linkHash: string;
  browser?: string;
  ip?: string;
  asked: number;
}

/** What the address is being proved for. */
interface Purpose<Data> {
  kind: string;
  doing: 'signing in' | 'joining';
  spent: () => Refusal;
  outOfTries: Text;
  cancel: (proof: Flow<Data>, reason: string) => Promise<void>;
}

const CODE_LENGTH = 4;
const CODE_TRIES = 3;

interface Needs {
  clock: Clock;
  acting: Acting;
  flows: Flows;
}

/** Proves that a browser's user reads a mailbox: the mailed link is approved there, or with the code that it shows. */
export class AddressProofs<Data extends ProofData> {
  readonly #use: Needs;
  readonly #purpose: Purpose<Data>;

  constructor(use: Needs, purpose: Purpose<Data>) {
    this.#use = use;
    this.#purpose = purpose;
  }

  /** `waiting` is for the browser's cookie, and `mailed` ends the link. */
  async start(
    about: Omit<Data, keyof ProofData>,
    memberId?: string,
  ): Promise<{ waiting: Reference; mailed: string; code: string }> {
    const { clock, acting, flows } = this.#use;
    const [code, token] = [randomDigits(CODE_LENGTH), newToken()];
    const { browser, ip } = acting.origin;
    const data = { ...about, code, linkHash: sha256(token).toString('hex'), browser, ip, asked: clock.now() };
    const waiting = await flows.start(this.#purpose.kind, data, { memberId });
    return { waiting, mailed: formatReference({ id: waiting.id, token }, '-'), code };
  }

  findWaiting(cookie: Reference | undefined): Promise<Flow<Data> | undefined> {
    return this.#use.flows.find<Data>(this.#purpose.kind, cookie);
  }

  /** Looks a mailed link up, and changes nothing. */
  async open(mailed: Reference | undefined): Promise<Flow<Data>> {
    const proof = mailed && (await this.#use.flows.findById<Data>(this.#purpose.kind, mailed.id));
    if (
      !proof ||
      !matchesHash(mailed.token, proof.data.linkHash) ||
      proof.expired ||
      proof.state !== 'waiting'
    )
      throw this.#purpose.spent();
    return proof;
  }

  /** Refuses anyone but the waiting browser, or someone who can see its code. */
  async check(proof: Flow<Data>, cookie: Reference | undefined, typedCode: string): Promise<void> {
    if (isWaitingBrowser(proof, cookie)) return;
    const { doing, spent, outOfTries, cancel } = this.#purpose;
    const code = tidyCode(typedCode);
    // Not even a guess, so it costs no try: mail scanners submit the form empty.
    if (!/^\d+$/.test(code) || code.length !== CODE_LENGTH) {
      const digits = { count: CODE_LENGTH };
      throw new Refusal(
        doing === 'joining'
          ? msg('Type the {count} digits shown on the screen where you are joining.', digits)
          : msg('Type the {count} digits shown on the screen where you are signing in.', digits),
        { field: 'code' },
      );
    }
    const left = await this.#use.flows.spendTry(proof, CODE_TRIES);
    if (left === undefined) throw spent();
    if (sameSecret(code, proof.data.code)) return;
    if (left > 0) {
      throw new Refusal(
        msg('That code does not match. You have {left, plural, one {# try} other {# tries}} left.', { left }),
        { field: 'code' },
      );
    }
    await cancel(proof, 'wrong code');
    throw new Refusal(outOfTries, { status: 410 });
  }
}

export function isWaitingBrowser(proof: Flow<ProofData>, cookie: Reference | undefined): boolean {
  return cookie !== undefined && matchesHash(cookie.token, proof.tokenHash);
}
