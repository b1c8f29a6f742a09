// A membership card as an SD-JWT VC (RFC 9901): signing one, and reading one back.
import { createPrivateKey, hash, randomBytes, sign, verify } from 'node:crypto';
import type { SDJwtVcInstance } from '@sd-jwt/sd-jwt-vc';
import { decodeProtectedHeader } from 'jose/decode/protected_header';
import type { SigningKey } from '../apps/signing-keys.ts';

/** The shorter of our two signatures, which keeps the QR code small. */
export const CARD_ALG = 'ES256';
const TYP = 'dc+sd-jwt';
const VCT = 'urn:hackspace-portal:card';
const JWS_FORM = { dsaEncoding: 'ieee-p1363' } as const;

/** A JWT and its disclosures, with no key binding after them. */
const SHAPE = /^[\w-]+\.[\w-]+\.[\w-]+~([\w-]+~)*$/;

export interface CardFacts {
  name?: string;
  member_since?: string;
  member_until?: string;
  roles?: string[];
}

export interface Envelope {
  iss: string;
  jti: string;
  iat: number;
  exp: number;
}

/** Loaded on first use: many spaces never make a card. */
async function library(keys: ConstructorParameters<typeof SDJwtVcInstance>[0]): Promise<SDJwtVcInstance> {
  const { SDJwtVcInstance } = await import('@sd-jwt/sd-jwt-vc');
  return new SDJwtVcInstance({
    hasher: (data) => hash('sha256', typeof data === 'string' ? data : Buffer.from(data), 'buffer'),
    saltGenerator: () => randomBytes(16).toString('base64url'),
    ...keys,
  });
}

/** Each fact is a disclosure. The roles share one, because one each would soon outgrow a QR code. */
export async function signCard(envelope: Envelope, facts: CardFacts, key: SigningKey): Promise<string> {
  const privateKey = createPrivateKey({ key: { ...key.privateJwk }, format: 'jwk' });
  const issuer = await library({
    signAlg: CARD_ALG,
    signer: (data) =>
      sign('sha256', Buffer.from(data), { key: privateKey, ...JWS_FORM }).toString('base64url'),
  });
  return issuer.issue(
    { ...envelope, vct: VCT, ...facts },
    { _sd: Object.keys(facts) as (keyof CardFacts)[] },
    { header: { typ: TYP, kid: key.kid } },
  );
}

/** Undefined unless it is a card that one of these keys signed. Its times are left for the caller to judge. */
export async function readCard(
  card: string,
  issuer: string,
  keys: SigningKey[],
): Promise<(Envelope & CardFacts) | undefined> {
  if (!SHAPE.test(card)) return undefined;
  const reader = await library({
    verifier(data, signature) {
      const { typ, kid } = decodeProtectedHeader(`${data}.${signature}`);
      const key = keys.find((one) => one.kid === kid && one.alg === CARD_ALG)?.publicKey;
      const bytes = Buffer.from(signature, 'base64url');
      // The last character has spare bits, so several spellings decode alike.
      if (typ !== TYP || !key || bytes.toString('base64url') !== signature) return false;
      return verify('sha256', Buffer.from(data), { key, ...JWS_FORM }, bytes);
    },
  });
  try {
    const { payload } = await reader.verify(card, {
      allowedIssuerAlgorithms: [CARD_ALG],
      expectedIssuer: issuer,
      expectedVct: VCT,
      skewSeconds: Infinity,
    });
    return payload as unknown as Envelope & CardFacts;
  } catch {
    return undefined;
  }
}
