import { createPublicKey, generateKeyPair, type KeyObject } from 'node:crypto';
import { promisify } from 'node:util';
import type { JWK } from 'jose';
import { calculateJwkThumbprint } from 'jose/jwk/thumbprint';
import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import { type Clock, DAY, SECOND } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import type { Audit } from '../records/audit.ts';

export const SIGNING_ALGS = ['RS256', 'ES256'] as const;
export type SigningAlg = (typeof SIGNING_ALGS)[number];

export interface SigningKey {
  kid: string;
  alg: SigningAlg;
  signsFrom: number;
  privateJwk: JWK;
  publicKey: KeyObject;
}

export interface StoredKey {
  kid: string;
  alg: SigningAlg;
  /** Postgres's text form of bytea. */
  sealed_jwk: string;
  signs_from: string;
}

async function generate(alg: SigningAlg): Promise<JWK> {
  const { privateKey } =
    alg === 'RS256'
      ? await promisify(generateKeyPair)('rsa', { modulusLength: 2048 })
      : await promisify(generateKeyPair)('ec', { namedCurve: 'P-256' });
  const jwk = privateKey.export({ format: 'jwk' }) as JWK;
  return { ...jwk, kid: await calculateJwkThumbprint(jwk), alg, use: 'sig' };
}

/** Longer than apps usually cache our keys. */
const PUBLISHED_BEFORE_USE = DAY;

/** Only a wrong clock dates a key further ahead than this. */
const FURTHEST_AHEAD = PUBLISHED_BEFORE_USE + DAY;

export interface Rotation {
  now?: boolean;
  revoke?: boolean;
}

/** Each key with its state, the signing ones first. `keys` are newest first. */
export function keyStates(
  keys: SigningKey[],
  now: number,
): (SigningKey & { state: 'signing' | 'next' | 'retired' })[] {
  // On a node whose clock is behind, even the first keys can seem not to be due.
  const since = (keys.find(({ signsFrom }) => signsFrom <= now) ?? keys.at(-1))?.signsFrom ?? 0;
  const others = keys.filter(({ signsFrom }) => signsFrom !== since);
  return [
    ...keys
      .filter(({ signsFrom }) => signsFrom === since)
      .map((key) => ({ ...key, state: 'signing' as const })),
    ...others.map((key) => ({
      ...key,
      state: key.signsFrom > since ? ('next' as const) : ('retired' as const),
    })),
  ];
}

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  audit: Audit;
}

export class SigningKeys {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  open({ kid, alg, sealed_jwk, signs_from }: StoredKey): SigningKey {
    const privateJwk = this.#use.vault.open<JWK>('signing key', Buffer.from(sealed_jwk.slice(2), 'hex'));
    const publicKey = createPublicKey({ key: { ...privateJwk }, format: 'jwk' });
    return { kid, alg, signsFrom: Date.parse(signs_from), privateJwk, publicKey };
  }

  async ensure(): Promise<void> {
    const { db, clock } = this.#use;
    await db.transaction(async () => {
      await db.lock('signing keys');
      if (!(await db.row('select from signing_keys limit 1'))) await this.#add(clock.date());
    });
  }

  async rotate({ now = false, revoke = false }: Rotation = {}): Promise<void> {
    const { db, clock, audit } = this.#use;
    await this.ensure();
    await audit.change('system.keys-rotated', { detail: { now: now || revoke, revoke } }, async () => {
      await db.lock('signing keys');
      if (revoke) await db.run('delete from signing_keys');
      await this.#mendDates();
      const waiting = await db.row('select from signing_keys where signs_from > $1', [clock.date()]);
      if (!waiting) return this.#add(clock.in(now || revoke ? 0 : PUBLISHED_BEFORE_USE));
      // Keys that are already published are the best ones to hurry along.
      return now && db.run('update signing_keys set signs_from = $1 where signs_from > $1', [clock.date()]);
    });
  }

  /** Publishes the next keys when they are due, and drops those that nothing can need any more. */
  async keepToSchedule(): Promise<void> {
    const { db, clock, config } = this.#use;
    if (await db.row('select from signing_keys where signs_from > $1', [clock.in(FURTHEST_AHEAD)])) {
      await db.transaction(() => db.lock('signing keys').then(() => this.#mendDates()));
    }
    const starts = (
      await db.rows<{ signsFrom: Date }>('select signs_from from signing_keys order by 1 desc')
    ).map((row) => row.signsFrom.getTime());
    if (clock.now() >= starts[0]! + config.keyRotation - PUBLISHED_BEFORE_USE) await this.rotate();

    // A token lasts a day at most, but an app shows its ID token again when the member signs out.
    const settled = starts.find((start) => start <= clock.now() - DAY - config.sessionTtl);
    if (settled !== undefined && starts.at(-1)! < settled) {
      await db.run('delete from signing_keys where signs_from < $1', [new Date(settled)]);
    }
  }

  /** Keys from the future would hold up every rotation. Those that sign go on signing, and the rest go. */
  async #mendDates(): Promise<void> {
    const { db, clock } = this.#use;
    await db.run(
      `update signing_keys set signs_from = $2, created = $2
       where signs_from > $1 and signs_from = (select min(signs_from) from signing_keys)`,
      [clock.date(), clock.in(-SECOND)],
    );
    await db.run('delete from signing_keys where signs_from > $1', [clock.in(FURTHEST_AHEAD)]);
  }

  async #add(signsFrom: Date): Promise<void> {
    const { db, clock, vault } = this.#use;
    for (const jwk of await Promise.all(SIGNING_ALGS.map(generate))) {
      await db.run('insert into signing_keys values ($1, $2, $3, $4, $5)', [
        jwk.kid,
        jwk.alg,
        vault.seal('signing key', jwk),
        clock.date(),
        signsFrom,
      ]);
    }
  }
}
