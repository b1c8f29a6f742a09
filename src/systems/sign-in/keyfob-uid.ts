// A fob's UID, as the portal knows it: hex, in the order that the fob sends its bytes.
import { Refusal } from '../../base/refusal.ts';
import { tidyCode } from '../../base/text.ts';
import { msg } from '../../base/wording.ts';

export const UID_SIZES = [4, 5, 7, 10];

// Shorter than this, a reading was cut off rather than stripped of its leading zeros.
export const MIN_DIGITS = 6;

/** How a reader or a spreadsheet writes UIDs. It is a setting, and is never guessed. */
export interface UidFormat {
  base: 'hex' | 'decimal';
  byteOrder: 'normal' | 'reversed';
  /** The UID lengths in use, in bytes, shortest first. */
  sizes: number[];
}

const PLAIN_HEX: UidFormat = { base: 'hex', byteOrder: 'normal', sizes: UID_SIZES };

export const reverseBytes = (hex: string): string => hex.match(/../g)!.reverse().join('');

export function parseUid(text: string, { base, byteOrder, sizes }: UidFormat = PLAIN_HEX): string {
  const digits = tidyCode(text).replace(/^0X|:/g, '');
  const wellFormed = (base === 'hex' ? /^[\dA-F]{1,20}$/ : /^\d{1,25}$/).test(digits);
  const whole = wellFormed && digits.length >= MIN_DIGITS && /[^0]/.test(digits);
  const hex = whole && base === 'decimal' ? BigInt(digits).toString(16).toUpperCase() : digits;
  // Dropped leading zeros are put back, up to the next size that a UID can have.
  const size = sizes.find((bytes) => hex.length <= bytes * 2);
  if (!whole || !size) {
    // Only an admin's spreadsheet is refused in decimal.
    throw new Refusal(
      base === 'hex'
        ? msg('A fob number is 4, 5, 7 or 10 bytes in hex, like 1E:A6:86:71.')
        : 'A fob number is 4, 5, 7 or 10 bytes in decimal, like 514229873.',
      { field: 'uid' },
    );
  }
  const uid = hex.padStart(size * 2, '0');
  return byteOrder === 'reversed' ? reverseBytes(uid) : uid;
}

export function checkEnrollable(uid: string): string {
  // ISO 14443-3 keeps this prefix for random UIDs.
  if (uid.length === 8 && uid.startsWith('08')) {
    throw new Refusal(
      msg(
        'That looks like a phone or a bank card: a 4-byte number starting 08 changes at every tap. Use a fob.',
      ),
      { field: 'uid' },
    );
  }
  return uid;
}
