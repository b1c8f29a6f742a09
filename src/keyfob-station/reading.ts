// Turns what a keyboard-wedge reader types into a UID. The format is a setting, and is never guessed.
import { MIN_DIGITS, padUid } from '../systems/keyfob-uid.ts';
import { Refusal } from '../systems/refusal.ts';
import { tidy, tidyCode } from '../systems/text.ts';

export interface ReaderFormat {
  base: 'hex' | 'decimal';
  byteOrder: 'normal' | 'reversed';
  /** The UID lengths in use, in bytes, shortest first. */
  sizes: number[];
}

// A reader presses keys by their place on a US keyboard. These are the digits 0 to 9 on an AZERTY one.
const AZERTY_DIGITS = `à&é"'(-è_ç`;
const BELGIAN_DIGITS = `à&é"'(§è!ç`;

function undoAzerty(text: string): string {
  const typed = text.toLowerCase().replaceAll('q', 'a');
  // A dash is a 6 there, but a separator elsewhere.
  if (!/[à&é"'(è_ç§!]/.test(typed)) return typed;
  return typed.replace(/[^\da-f]/g, (key) => {
    const digit = Math.max(AZERTY_DIGITS.indexOf(key), BELGIAN_DIGITS.indexOf(key));
    return digit < 0 ? key : String(digit);
  });
}

export function readUid(typed: string, { base, byteOrder, sizes }: ReaderFormat): string {
  const digits = tidyCode(undoAzerty(tidy(typed))).replace(/^0X|:/g, '');
  const wellFormed = (base === 'hex' ? /^[\dA-F]{1,20}$/ : /^\d{1,25}$/).test(digits);
  const whole = wellFormed && digits.length >= MIN_DIGITS && /[^0]/.test(digits);
  const uid = whole && padUid(base === 'hex' ? digits : BigInt(digits).toString(16).toUpperCase(), sizes);
  if (!uid)
    throw new Refusal('The fob was not read properly. Hold it to the reader again.', { field: 'uid' });
  return byteOrder === 'reversed' ? uid.match(/../g)!.reverse().join('') : uid;
}
