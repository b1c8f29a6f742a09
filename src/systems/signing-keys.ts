import { createPublicKey, generateKeyPair, type KeyObject } from 'node:crypto';
import { promisify } from 'node:util';
import type { JWK } from 'jose';
import { calculateJwkThumbprint } from 'jose/jwk/thumbprint';
import { System } from './system.ts';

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

export class SigningKeys extends System<'db' | 'clock' | 'vault'> {
  open({ kid, alg, sealed_jwk, signs_from }: StoredKey): SigningKey {
    const privateJwk = this.use.vault.open<JWK>('signing key', Buffer.from(sealed_jwk.slice(2), 'hex'));
    const publicKey = createPublicKey({ key: { ...privateJwk }, format: 'jwk' });
    return { kid, alg, signsFrom: Date.parse(signs_from), privateJwk, publicKey };
  }

  async ensure(): Promise<void> {
    const { db, clock } = this.use;
    await db.transaction(async () => {
      await db.lock('signing keys');
      if (!(await db.row('select from signing_keys limit 1'))) await this.#add(clock.date());
    });
  }

  async #add(signsFrom: Date): Promise<void> {
    const { db, clock, vault } = this.use;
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
