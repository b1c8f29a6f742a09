import { randomUUID } from 'node:crypto';
import type * as WebAuthn from '@simplewebauthn/server';
import { isIP } from 'node:net';
import type { Database } from '../../../adapters/database.ts';
import type { OidcStore } from '../../../adapters/oidc-store.ts';
import type { Vault } from '../../../adapters/vault.ts';
import { type Clock, MINUTE, SECOND } from '../../base/clock.ts';
import { inField, Refusal } from '../../base/refusal.ts';
import { isUuid, sha256 } from '../../base/secrets.ts';
import { isObject, parseJson, parseLine } from '../../base/text.ts';
import { msg } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import type { Session, Sessions } from '../access/sessions.ts';
import type { Audit } from '../records/audit.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { Enrolled, Factors } from './factors.ts';

export interface Passkey {
  id: string;
  name: string;
  created: Date;
  lastUsed: Date | null;
}

/** What a browser sent back, and a secret that only that browser holds. */
export interface PasskeyAnswer {
  json: string;
  browser: string;
}

interface Stored {
  id: string;
  memberId: string;
  publicKey: Uint8Array<ArrayBuffer>;
  counter: number;
}

const MAX_PASSKEYS = 20;
const CHALLENGE = 'passkey challenge';
const CHALLENGE_LIFETIME = 10 * MINUTE;
// EdDSA, ES256 and RS256.
const ALGORITHMS = [-8, -7, -257];

// Large, and most requests never need it.
const library = (): Promise<typeof WebAuthn> => import('@simplewebauthn/server');

const notAccepted = (): Refusal =>
  new Refusal(msg('That passkey could not be checked, or the request took too long. Try again.'));

function parseAnswer<Answer>(json: string): Answer {
  const answer = json ? parseJson(json, 32 * 1024, 6) : undefined;
  if (!isObject(answer) || typeof answer.id !== 'string' || answer.id.length > 1400) throw notAccepted();
  return answer as Answer;
}

const parseName = (text: string): string | null => inField('name', () => parseLine(text, 60));

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  audit: Audit;
  factors: Factors;
  oidcStore: OidcStore;
  rateLimits: RateLimits;
  sessions: Sessions;
}

export class Passkeys {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** WebAuthn needs a host name. */
  get available(): boolean {
    return !isIP(this.#rpID.replace(/[[\]]/g, ''));
  }

  listFor(memberId: string): Promise<Passkey[]> {
    const sql = 'select id, name, created, last_used from passkeys where member_id = $1 order by created';
    return this.#use.db.rows<Passkey>(sql, [memberId]);
  }

  /** Whether to suggest adding one. */
  async worthOffering({ member, shared }: Session): Promise<boolean> {
    if (shared || !this.available) return false;
    const held = await this.#use.factors.heldBy(member.id);
    return !held.passkeys && !held.offerDismissed;
  }

  async creationOptions({ member }: Session, browser: string): Promise<object> {
    const sql = 'select credential_id as id from passkeys where member_id = $1';
    return (await library()).generateRegistrationOptions({
      rpName: this.#use.config.siteName,
      rpID: this.#rpID,
      userID: Buffer.from(member.id),
      userName: member.email,
      userDisplayName: member.name ?? member.email,
      challenge: this.#challenge(`add ${member.id} ${browser}`),
      excludeCredentials: await this.#use.db.rows<{ id: string }>(sql, [member.id]),
      authenticatorSelection: { residentKey: 'required', userVerification: 'required' },
      supportedAlgorithmIDs: ALGORITHMS,
      timeout: 5 * MINUTE,
    });
  }

  async add(
    session: Session,
    { json, browser }: PasskeyAnswer,
    typedName: string,
    usualName: string,
  ): Promise<Enrolled> {
    const { db, clock, factors, rateLimits } = this.#use;
    const { member } = session;
    const name = parseName(typedName) ?? usualName;
    await rateLimits.spend('account-changes', member.id);
    const response = parseAnswer<WebAuthn.RegistrationResponseJSON>(json);
    const { verifyRegistrationResponse } = await library();
    const { registrationInfo } = await this.#verify(`add ${member.id} ${browser}`, (expected) =>
      verifyRegistrationResponse({ ...expected, response, supportedAlgorithmIDs: ALGORITHMS }),
    );
    const { credential } = registrationInfo!;
    return factors.enrol(session, 'passkey', async () => {
      if ((await this.listFor(member.id)).length >= MAX_PASSKEYS) {
        throw new Refusal(
          msg('You have {limit} passkeys, which is the limit. Remove one first.', { limit: MAX_PASSKEYS }),
        );
      }
      if (credential.id !== response.id) throw notAccepted();
      const id = randomUUID();
      const added = await db.run(
        'insert into passkeys values ($1, $2, $3, $4, $5, $6, $7) on conflict do nothing',
        [id, member.id, credential.id, credential.publicKey, credential.counter, name, clock.date()],
      );
      if (!added) throw new Refusal(msg('That passkey has been added already.'), { status: 409 });
      return id;
    });
  }

  /** The same shape as the library's, without loading it for every visit to the sign-in page. */
  requestOptions(browser: string): WebAuthn.PublicKeyCredentialRequestOptionsJSON {
    const challenge = this.#challenge(`sign in ${browser}`).toString('base64url');
    return { rpId: this.#rpID, challenge, userVerification: 'required', timeout: 5 * MINUTE };
  }

  async signIn(answer: PasskeyAnswer, current: Session | undefined, shared: boolean): Promise<Session> {
    const { db, audit, rateLimits } = this.#use;
    const response = parseAnswer<WebAuthn.AuthenticationResponseJSON>(answer.json);
    const stored = await db.row<Stored>(
      'select id, member_id, public_key, counter from passkeys where credential_id = $1',
      [response.id],
    );
    try {
      if (!stored)
        throw new Refusal(
          msg('That passkey is not known here. It may have been removed. Sign in another way.'),
        );
      return await this.#signInWith(stored, response, answer.browser, current, shared);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      // Only failures are limited, so nobody can use this limit to block a real passkey.
      await rateLimits.spend('bad-passkeys');
      await audit.record('sign-in.failed', { memberId: stored?.memberId, detail: { method: 'passkey' } });
      throw error;
    }
  }

  async rename({ member }: Session, id: string, typed: string): Promise<void> {
    const name = parseName(typed);
    if (!name) throw new Refusal(msg('Give the passkey a name.'), { field: 'name' });
    const sql = 'update passkeys set name = $3 where id = $1 and member_id = $2';
    if (isUuid(id)) await this.#use.db.run(sql, [id, member.id, name]);
  }

  remove(session: Session, id: string): Promise<void> {
    const { db, factors } = this.#use;
    const sql = 'delete from passkeys where id = $1 and member_id = $2';
    return factors.remove(
      session,
      id,
      async () => isUuid(id) && (await db.run(sql, [id, session.member.id])) > 0,
    );
  }

  async #signInWith(
    { id, memberId, publicKey, counter }: Stored,
    response: WebAuthn.AuthenticationResponseJSON,
    browser: string,
    current: Session | undefined,
    shared: boolean,
  ): Promise<Session> {
    const { db, clock, sessions } = this.#use;
    const { verifyAuthenticationResponse } = await library();
    const { authenticationInfo } = await this.#verify(`sign in ${browser}`, (expected) =>
      verifyAuthenticationResponse({
        ...expected,
        response,
        credential: { id: response.id, publicKey, counter },
      }),
    );
    const owner = response.response.userHandle;
    if (owner && owner !== Buffer.from(memberId).toString('base64url')) throw notAccepted();
    return db.transaction(async () => {
      const sql = 'update passkeys set counter = greatest(counter, $2), last_used = $3 where id = $1';
      if (!(await db.run(sql, [id, authenticationInfo.newCounter, clock.date()]))) throw notAccepted();
      return sessions.authenticate(memberId, 'passkey', current, { shared, credential: id });
    });
  }

  get #rpID(): string {
    return new URL(this.#use.config.issuer).hostname;
  }

  /** Sealed rather than stored, because every visit to the sign-in page asks for one. */
  #challenge(purpose: string): Buffer<ArrayBuffer> {
    const { vault, clock } = this.#use;
    return Buffer.from(vault.seal(CHALLENGE, [sha256(purpose).toString('base64'), clock.now()]));
  }

  /** Runs one of the library's checks, and spends the challenge. */
  async #verify<Result extends { verified: boolean }>(
    purpose: string,
    check: (
      expected: Omit<WebAuthn.VerifyAuthenticationResponseOpts, 'response' | 'credential'>,
    ) => Promise<Result>,
  ): Promise<Result> {
    const { vault, clock, config, oidcStore } = this.#use;
    let challenge = Buffer.alloc(0);
    const result = await check({
      expectedOrigin: config.issuer,
      expectedRPID: this.#rpID,
      requireUserVerification: true,
      expectedChallenge(given) {
        challenge = Buffer.from(given, 'base64url');
        const [issuedFor, issued] = vault.open<[string, number]>(CHALLENGE, challenge);
        return issuedFor === sha256(purpose).toString('base64') && clock.now() - issued < CHALLENGE_LIFETIME;
      },
    }).catch(() => undefined);
    const spend = (): Promise<boolean> =>
      oidcStore.remember(CHALLENGE, challenge.toString('hex'), (2 * CHALLENGE_LIFETIME) / SECOND);
    if (!result?.verified || !(await spend())) throw notAccepted();
    return result;
  }
}
