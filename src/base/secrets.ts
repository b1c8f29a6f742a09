import { hash, randomBytes, randomInt, timingSafeEqual } from 'node:crypto';

export const sha256 = (text: string): Buffer => hash('sha256', text, 'buffer');

/** 256 bits in hex, which survives any app's idea of URL encoding. */
export const newToken = (): string => randomBytes(32).toString('hex');

export function randomCode(alphabet: string, length: number): string {
  return Array.from({ length }, () => alphabet[randomInt(alphabet.length)]).join('');
}

export const randomDigits = (length: number): string => randomCode('0123456789', length);

/** Whether a token has this SHA-256 hash (as bytes or hex), in constant time. */
export function matchesHash(token: string, expected: Buffer | string | null | undefined): boolean {
  const bytes = typeof expected === 'string' ? Buffer.from(expected, 'hex') : expected;
  return bytes?.length === 32 && timingSafeEqual(sha256(token), bytes);
}

export const sameSecret = (given: string, expected: string): boolean => matchesHash(given, sha256(expected));

export const isUuid = (text: unknown): text is string =>
  typeof text === 'string' && /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(text);

/** Points at a row, and proves the right to it. */
export interface Reference {
  id: string;
  token: string;
}

/** `{id as hex}:{token}`. Links use a dash, which mail apps keep inside the link. */
export function formatReference({ id, token }: Reference, separator: ':' | '-' = ':'): string {
  return `${id.replaceAll('-', '')}${separator}${token}`;
}

export function parseReference(text: string | undefined): Reference | undefined {
  const [, hex, token] = /^([0-9a-f]{32})[:-]([0-9a-f]{64})$/.exec(text ?? '') ?? [];
  if (!hex || !token) return undefined;
  return { id: hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'), token };
}
