// A fob's UID, as the portal knows it: hex, in the order that the fob sends its bytes.
import { Refusal } from './refusal.ts';
import { tidyCode } from './text.ts';

export const UID_SIZES = [4, 5, 7, 10];

// Shorter than this, a reading was cut off rather than stripped of its leading zeros.
export const MIN_DIGITS = 6;

/** Puts back dropped leading zeros, up to the next size that a UID can have. */
export function padUid(hex: string, sizes = UID_SIZES): string | undefined {
  const size = sizes.find((bytes) => hex.length <= bytes * 2);
  return size === undefined ? undefined : hex.padStart(size * 2, '0');
}

export function parseUid(text: string): string {
  const hex = tidyCode(text).replace(/^0X|:/g, '');
  const uid = /^[0-9A-F]+$/.test(hex) && hex.length >= MIN_DIGITS && /[^0]/.test(hex) && padUid(hex);
  if (!uid)
    throw new Refusal('A fob number is 4, 5, 7 or 10 bytes in hex, like 1E:A6:86:71.', { field: 'uid' });
  return uid;
}

export function checkEnrollable(uid: string): string {
  // ISO 14443-3 keeps this prefix for random UIDs.
  if (uid.length === 8 && uid.startsWith('08')) {
    throw new Refusal(
      'That looks like a phone or a bank card: a 4-byte number starting 08 changes at every tap. Use a fob.',
      { field: 'uid' },
    );
  }
  return uid;
}
