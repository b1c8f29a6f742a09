// Turns what a keyboard-wedge reader types into a UID.
import { Refusal } from '../base/refusal.ts';
import { tidy } from '../base/text.ts';
import { msg } from '../base/wording.ts';
import { parseUid, type UidFormat } from '../systems/sign-in/keyfob-uid.ts';

// A reader presses keys by their place on a US keyboard. These are the digits 0 to 9 on an AZERTY one.
const FRENCH_DIGITS = `à&é"'(-è_ç`;
const BELGIAN_DIGITS = `à&é"'(§è!ç`;

function undoAzerty(text: string): string {
  const typed = text.toLowerCase().replaceAll('q', 'a');
  // A dash is a 6 there, but a separator elsewhere.
  if (!/[à&é"'(è_ç§!]/.test(typed)) return typed;
  // The keys for the separators : and - give these.
  return typed.replace(/[m)]/g, '').replace(/[^\da-f]/g, (key) => {
    const digit = Math.max(FRENCH_DIGITS.indexOf(key), BELGIAN_DIGITS.indexOf(key));
    return digit < 0 ? key : String(digit);
  });
}

export function readUid(typed: string, format: UidFormat): string {
  try {
    return parseUid(undoAzerty(tidy(typed)), format);
  } catch {
    throw new Refusal(msg('The fob was not read properly. Hold it to the reader again.'), { field: 'uid' });
  }
}
