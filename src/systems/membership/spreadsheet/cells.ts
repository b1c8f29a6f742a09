// Keeps exported text from running as a formula, in a way that import can undo.

// Also after a semicolon, where a spreadsheet that splits on semicolons would start a new cell.
const TRIGGER = `(?=[\\s"']*[=+\\-@＝＋－＠])`;
const NEEDS_GUARD = new RegExp(`(^|;)${TRIGGER}`, 'g');
const GUARDED = new RegExp(`(^|;)'${TRIGGER}`, 'g');

export const guardCell = (text: string): string => text.replace(NEEDS_GUARD, "$1'");

export const unguardCell = (text: string): string => text.replace(GUARDED, '$1');

/** Undoes the ways of keeping digits as text, ="007" and '007, and a whole number written as 7.0. */
export const unwrapDigits = (text: string): string =>
  text.replace(/^="(\w+)"$|^'(\d\w*)$|^(\d+)\.0$/, '$1$2$3');

/** Such as 1.90465E+09, from which the digits cannot be got back. */
export const isScientific = (text: string): boolean => /^\d+([.,]\d+E[+-]?|E[+-])\d+$/i.test(text);

/** What a failed formula leaves, such as #N/A, #REF! or Err:502, in any language; or ####, from a narrow column. */
export const isErrorValue = (text: string): boolean =>
  /^(#[¡¿]?\p{Lu}[\p{Lu}/0_. ]{1,20}[!?]|#(N\/[ABD]|NV|N\.A\.|GETTING_DATA)|#{3,}|(Err|Fehler|Fout) ?:\d{3})$/u.test(
    text,
  );
