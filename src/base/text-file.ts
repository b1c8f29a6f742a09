// Decodes files as editors and spreadsheets save them.
import { isUtf8 } from 'node:buffer';
import { Refusal } from './refusal.ts';

/** Stands in for bytes that the encoding has no character for. */
export const UNREADABLE = '\ufffd';

export interface TextFile {
  /** With every line ending as \n. */
  text: string;
  encoding: string;
}

function encodingOf(bytes: Buffer, allowLegacy: boolean): string {
  const start = bytes.subarray(0, 4).toString('hex').padEnd(8, 'f');
  if (/^(fffe0000|0000feff)/.test(start)) throw new Refusal('The file is saved as UTF-32. Save it as UTF-8.');
  if (/^(fffe|..00)/.test(start)) return 'UTF-16LE';
  if (/^(feff|00)/.test(start)) return 'UTF-16BE';
  if (!allowLegacy || isUtf8(bytes)) return 'UTF-8';
  // UTF-8 with a few stray bytes is still UTF-8: read another way, all its accents would be garbled.
  const beyondAscii = bytes.toString().replace(/\p{ASCII}+/gu, '');
  return beyondAscii.replaceAll(UNREADABLE, '').length * 2 >= beyondAscii.length ? 'UTF-8' : 'Windows-1252';
}

/** UTF-8 or UTF-16, with or without a byte-order mark. With `allowLegacy`, Windows-1252 too. */
export function decodeFile(bytes: Buffer, { allowLegacy = false } = {}): TextFile {
  const encoding = encodingOf(bytes, allowLegacy);
  const decoder = new TextDecoder(encoding);
  // Streaming avoids a shortcut in some Node releases that decodes Windows-1252 as Latin-1.
  const text = decoder.decode(bytes, { stream: true }) + decoder.decode();
  return { text: text.replace(/\r+\n|\r/g, '\n').replaceAll('\x1a', ''), encoding };
}
