// A reading is a UID as one controller writes it.
import { Refusal } from '../../base/refusal.ts';
import { tidy } from '../../base/text.ts';
import type { Client } from '../apps/client.ts';
import { MIN_DIGITS, parseUid, reverseBytes, UID_SIZES } from '../sign-in/keyfob-uid.ts';
import type { FobQuery, HeldFob } from '../sign-in/keyfobs.ts';

type Reader = Pick<Client, 'uidFormat' | 'byteOrder'>;

/** Without the two parity bits. */
const WIEGAND_BYTES: Partial<Record<Client['uidFormat'], number>> = { wiegand26: 3, wiegand34: 4 };

const LONGEST_READING = 100;

export interface Reading extends FobQuery {
  /** As `readingOf` writes it. */
  text: string;
}

export const isWiegand = ({ uidFormat }: Reader): boolean => uidFormat in WIEGAND_BYTES;

export const haveSeveralOwners = (fobs: HeldFob[]): boolean =>
  fobs.some(({ memberId }) => memberId !== fobs[0]!.memberId);

const inOrder = (hex: string, { byteOrder }: Reader): string =>
  byteOrder === 'reversed' ? reverseBytes(hex) : hex;

export function readingOf(uid: string, reader: Reader): string {
  const hex = inOrder(uid, reader);
  if (reader.uidFormat === 'hex') return hex;
  const bytes = WIEGAND_BYTES[reader.uidFormat];
  if (bytes) return String(parseInt(hex.slice(-2 * bytes), 16));
  return String(BigInt(`0x${hex}`)).padStart(MIN_DIGITS, '0');
}

/** One decimal number, or a facility code and a 16-bit card number, like 166,34417. */
function parseWiegand(typed: string, bytes: number, reader: Reader): Reading | undefined {
  const [, first, card] = /^(\d{1,10})(?:[\s,:/-]+(\d{1,5}))?$/.exec(tidy(typed)) ?? [];
  const number = card ? Number(first) * 2 ** 16 + Number(card) : Number(first);
  if (!(number > 0 && number < 256 ** bytes) || Number(card) >= 2 ** 16) return undefined;
  const part = inOrder(
    number
      .toString(16)
      .toUpperCase()
      .padStart(2 * bytes, '0'),
    reader,
  );
  const end = reader.byteOrder === 'reversed' ? { head: part } : { tail: part };
  return { text: String(number), uids: UID_SIZES.includes(bytes) ? [part] : [], ...end };
}

/** Undefined when the fob was not read properly. */
export function parseReading(typed: string, reader: Reader): Reading | undefined {
  const { uidFormat, byteOrder } = reader;
  if (typed.length > LONGEST_READING) return undefined;
  const bytes = WIEGAND_BYTES[uidFormat];
  if (bytes) return parseWiegand(typed, bytes, reader);
  try {
    const base = uidFormat === 'hex' ? 'hex' : 'decimal';
    const uid = parseUid(typed, { base, byteOrder, sizes: UID_SIZES });
    // Reversed, a UID's last zeros come first, and a decimal number does not show them.
    const hidesZeros = base === 'decimal' && byteOrder === 'reversed';
    const longer = hidesZeros ? UID_SIZES.filter((size) => 2 * size > uid.length) : [];
    return { text: readingOf(uid, reader), uids: [uid, ...longer.map((size) => uid.padEnd(2 * size, '0'))] };
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}
