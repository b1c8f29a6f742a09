// The public keys and certificates with which a client proves who it is.
import { createPublicKey, type JsonWebKey, X509Certificate } from 'node:crypto';
import { Refusal } from '../../base/refusal.ts';
import { isObject } from '../../base/text.ts';

export interface KeySet {
  keys: JsonWebKey[];
}

const MAX_KEYS = 10;

function checkKey(key: unknown): JsonWebKey {
  if (!isObject(key)) throw new Refusal('Each key is a JSON object, in JWK form.');
  if ('d' in key || 'k' in key) throw new Refusal('That is a private key. Give only the public part.');
  const labels = ['kid', 'alg', 'use'].filter((name) => typeof key[name] === 'string' && key[name]);
  try {
    const material = createPublicKey({ key, format: 'jwk' }).export({ format: 'jwk' });
    const chain = Array.isArray(key.x5c) && {
      x5c: [new X509Certificate(Buffer.from(String(key.x5c[0]), 'base64')).raw.toString('base64')],
    };
    return { ...material, ...Object.fromEntries(labels.map((name) => [name, key[name]])), ...chain };
  } catch {
    throw new Refusal('That is not a valid RSA, EC or OKP public key in JWK form.');
  }
}

/** A JWK Set, or one JWK on its own. */
export function checkKeySet(value: unknown): KeySet {
  const keys: unknown[] = isObject(value) && Array.isArray(value.keys) ? value.keys : [value];
  if (!keys.length || keys.length > MAX_KEYS) throw new Refusal(`Give 1 to ${MAX_KEYS} keys.`);
  return { keys: keys.map(checkKey) };
}

/** From PEM, which may be URL-encoded or on one line, or from DER in base64. */
export function readCertificate(text: string): X509Certificate | undefined {
  try {
    const plain = decodeURIComponent(text);
    const body = /BEGIN CERTIFICATE-+([^-]+)/.exec(plain)?.[1] ?? plain;
    return new X509Certificate(Buffer.from(body.replace(/[\s:]/g, ''), 'base64'));
  } catch {
    return undefined;
  }
}

export function certificateAsKey(pem: string): JsonWebKey {
  const { publicKey, raw } = new X509Certificate(pem);
  return { ...publicKey.export({ format: 'jwk' }), x5c: [raw.toString('base64')] };
}

export function parseCertificate(text: string): string | null {
  if (!text.trim()) return null;
  const certificate = text.length <= 16 * 1024 ? readCertificate(text) : undefined;
  if (!certificate || !['rsa', 'ec', 'ed25519'].includes(certificate.publicKey.asymmetricKeyType!)) {
    throw new Refusal('Paste an RSA, EC or Ed25519 certificate as PEM, from -----BEGIN CERTIFICATE----- on.');
  }
  return certificate.toString();
}
