// What apps call a member who has chosen no username, such as ada-3f9a1c. It is given once and never changes.
import { randomUUID } from 'node:crypto';
import type { MemberFields } from './member-fields.ts';

/** With the dash and the code, this makes Discourse's limit of 20 characters. */
const LONGEST_WORD = 13;
const CODE_LENGTH = 6;
const SOUNDS_OFFICIAL = /^(admin|root$|sysop|system|superuser|moderator|staff|support|(web|post|host)master)/;

/** Undefined unless the text starts with a word in the letters A to Z, accents aside. */
function firstWord(text: string | null): string | undefined {
  const plain = text?.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  const word = plain?.match(/^[a-z]{2,}(?!\p{L})/u)?.[0];
  return word && !SOUNDS_OFFICIAL.test(word) ? word.slice(0, LONGEST_WORD) : undefined;
}

/** Each call gives another. The caller checks that it is free. */
export function drawFallbackUsername({ givenName, name, email }: MemberFields): string {
  const word = firstWord(givenName) ?? firstWord(name) ?? firstWord(email) ?? 'member';
  return `${word}-${randomUUID().slice(0, CODE_LENGTH)}`;
}

/** The fallback that a username could pass for, in an app that drops or trims punctuation. */
export function fallbackResembling(username: string | null): string | undefined {
  const parts = username?.toLowerCase().replace(/[._-]/g, '').match(`^([a-z]+)([0-9a-f]{${CODE_LENGTH}})$`);
  return parts ? `${parts[1]}-${parts[2]}` : undefined;
}
