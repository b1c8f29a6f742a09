// Reads text as people type, paste and save it.
import { domainToASCII } from 'node:url';
import { Refusal } from './refusal.ts';
import { msg } from './wording.ts';

// Marks that pasting brings along unseen. Joiners stay: some names need them.
const INVISIBLE = /[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]/g;
const LOCAL_PART = /^[a-z0-9#$&'*+/=?^_`{|}~-]+(\.[a-z0-9#$&'*+/=?^_`{|}~-]+)*$/;
const DOMAIN = /^(localhost|([a-z0-9]([a-z0-9-]*[a-z0-9])?\.)+[a-z][a-z0-9-]*[a-z0-9])$/;

export function tidy(text: string): string {
  return text.toWellFormed().normalize('NFC').replace(INVISIBLE, '').replace(/\s+/g, ' ').trim();
}

/** One line of text, or null when it is empty. */
export function parseLine(text: string | null | undefined, limit: number): string | null {
  const line = tidy(text ?? '');
  if (line.length > limit) throw new Refusal(msg('Use at most {limit} characters.', { limit }));
  if (/\p{Cc}/u.test(line))
    throw new Refusal(msg('This contains a control character. Type it again by hand.'));
  return line || null;
}

/** A code without the spaces, dashes and letter case that people add. */
export function tidyCode(text: string): string {
  return tidy(text.normalize('NFKC'))
    .replace(/[\s\p{Pd}.]/gu, '')
    .toUpperCase();
}

export function parseEmail(text: string): string {
  const typed = tidy(text).toLowerCase();
  const address = (/^[^@<>",;]*<([^<>]+)>$/.exec(typed)?.[1] ?? typed).replace(/^mailto:/, '').trim();
  const [local = '', host = '', ...more] = address.split('@');
  const domain = /^[\p{L}\p{M}\p{N}.-]+$/u.test(host) ? domainToASCII(host) : '';
  const email = `${local}@${domain}`;
  if (
    more.length ||
    local.length > 64 ||
    email.length > 254 ||
    !LOCAL_PART.test(local) ||
    !DOMAIN.test(domain)
  ) {
    throw new Refusal(msg('Enter one email address, like name@example.org.'), { field: 'email' });
  }
  return email;
}

/** Writes out what a terminal would obey: control characters, and marks that reverse the text. */
export const printableLine = (text: string): string =>
  text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

/** The same, but keeps line ends and tabs. JSON stays the same JSON. */
export const printable = (text: string): string => text.replace(/[^\r\n\t]+|\r(?!\n)/g, printableLine);

export function oneOf<Value extends string>(choices: readonly Value[], text: string): Value {
  const choice = choices.find((candidate) => candidate.toLowerCase() === tidy(text).toLowerCase());
  if (!choice)
    throw new Refusal(
      msg('"{text}" is not one of: {list}.', { text: text.slice(0, 80), list: choices.join(', ') }),
    );
  return choice;
}

export function matchesSearch(search: string, ...texts: (string | null)[]): boolean {
  return texts.join(' ').toLowerCase().includes(tidy(search).toLowerCase());
}

/** Items separated by spaces, commas or line breaks. */
export function parseList(text: string): string[] {
  return [...new Set(tidy(text).split(/[ ,]+/).filter(Boolean))];
}

export function parseJson(text: string, maxLength: number, maxDepth: number): unknown {
  if (text.length > maxLength) throw new Refusal(`The JSON is longer than ${maxLength} characters.`);
  let value: unknown;
  try {
    value = JSON.parse(text.trim());
  } catch (error) {
    const hint = /[“”‘’]/.test(text)
      ? 'Replace the curly quotes with straight ones (").'
      : (error as Error).message;
    throw new Refusal(`That is not valid JSON. ${hint}`);
  }
  checkStorable(value, maxDepth, maxDepth);
  return value;
}

function checkStorable(value: unknown, depthLeft: number, maxDepth: number): void {
  if (typeof value === 'string' && (value.includes('\0') || !value.isWellFormed())) {
    throw new Refusal('The JSON contains a character that cannot be stored.');
  }
  if (typeof value === 'number' && !(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) {
    throw new Refusal('The JSON contains a number too large to keep exactly. Put it in quotes.');
  }
  if (typeof value !== 'object' || value === null) return;
  if (depthLeft === 0) throw new Refusal(`The JSON is nested more than ${maxDepth} deep.`);
  for (const entry of Object.entries(value)) {
    for (const part of entry) checkStorable(part, depthLeft - 1, maxDepth);
  }
}

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
