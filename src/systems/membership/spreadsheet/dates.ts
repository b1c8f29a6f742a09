// Dates as spreadsheets write them.
import { DAY } from '../../../base/clock.ts';
import { Refusal } from '../../../base/refusal.ts';
import { parseDay } from '../../members/member-fields.ts';

export const DATE_ORDERS = ['day-first', 'month-first'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

const MONTH_LANGUAGES = ['en', 'de', 'fr', 'nl', 'es'];
const TIME_OF_DAY = /(t|,? )\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$/;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /;
const EITHER_WAY = /^(\d\d?) ?([/ -]) ?(\d\d?) ?\2 ?(\d{4}|\d\d)$/;
const DOTTED = /^(\d\d?)(\.) ?(\d\d?)\. ?(\d{4}|\d\d)$/;
const SERIAL_ZERO = Date.UTC(1899, 11, 30);

const bare = (text: string): string =>
  text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .replace(/\p{Pd}/gu, '-')
    .replace(TIME_OF_DAY, '')
    .replace(WEEKDAY, '')
    .trim();

function dayFrom(year: string, month: string | number, day: string): string {
  const century = year.length === 4 ? '' : +year < 70 ? '20' : '19';
  return `${century}${year}-${String(month).padStart(2, '0')}-${day.padStart(2, '0')}`;
}

/** The order that the dates in one file prove, if they prove exactly one. */
export function orderShownBy(texts: string[]): DateOrder | undefined {
  const shown = new Set<DateOrder>();
  for (const text of texts) {
    const [, first, separator, second, year] = EITHER_WAY.exec(bare(text)) ?? [];
    // 24-01-05 may well start with its year.
    if (!year || (separator === '-' && year.length === 2)) continue;
    if (+first! > 12 && +second! <= 12) shown.add('day-first');
    if (+second! > 12 && +first! <= 12) shown.add('month-first');
  }
  return shown.size === 1 ? [...shown][0] : undefined;
}

/**
 * Dates with dots are day first, whatever order others in the file have. The exception is where month first
 * was chosen and must mean them: there are no others, or one is such as 12.31.2027.
 */
export function dottedOrder(texts: string[], chosen: DateOrder | undefined): DateOrder {
  if (chosen !== 'month-first') return 'day-first';
  const dates = texts.map(bare);
  const proved = dates.some((text) => Number(DOTTED.exec(text)?.[3]) > 12);
  return proved || !dates.some((text) => EITHER_WAY.test(text)) ? chosen : 'day-first';
}

let monthNames: string[][] | undefined;

/** From 1, or 0 if the word starts the name of no month or of several. */
function monthOf(word = ''): number {
  monthNames ??= Array.from({ length: 12 }, (_, month) =>
    MONTH_LANGUAGES.map((language) =>
      bare(new Date(2000, month, 15).toLocaleString(language, { month: 'long' })),
    ),
  );
  const start = /^mr[tz]$/.test(word) ? 'march' : word;
  const months = monthNames.flatMap((names, index) =>
    names.some((name) => name.startsWith(start)) ? index + 1 : [],
  );
  return word.length >= 3 && months.length === 1 ? months[0]! : 0;
}

function withMonthName(text: string): string | undefined {
  const parts = text.replace(/(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b/g, '').match(/[a-z]+|\d+/g) ?? [];
  const words = parts.filter((part) => /^[a-z]/.test(part));
  const [first, second, ...more] = parts.filter((part) => /^\d/.test(part));
  const month = monthOf(words[0]);
  if (words.length > 1 || !month || !first || !second || more.length) return undefined;
  return first.length === 4 ? dayFrom(first, month, second) : dayFrom(second, month, first);
}

function toIso(typed: string, order: DateOrder | undefined, withDots: DateOrder): string | undefined {
  const text = bare(typed);
  const yearFirst =
    /^(\d{4})[/.年 -]+(\d\d?)[/.月 -]+(\d\d?)[.日]?$/.exec(text) ?? /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  if (yearFirst) return dayFrom(yearFirst[1]!, yearFirst[2]!, yearFirst[3]!);
  // A date cell that lost its format: days since 1900.
  if (/^[2-6]\d{4}([.,]\d+)?$/.test(text))
    return new Date(SERIAL_ZERO + parseInt(text) * DAY).toISOString().slice(0, 10);
  if (/[a-z]/.test(text)) return withMonthName(text);

  const dotted = DOTTED.exec(text);
  const [, first, , second, year] = dotted ?? EITHER_WAY.exec(text) ?? [];
  if (!first || !second || !year) return undefined;
  const sameEitherWay = +first === +second && !/^\d\d-\d\d-\d\d$/.test(text);
  const chosen = dotted ? withDots : (order ?? (sameEitherWay ? 'day-first' : orderShownBy([text])));
  if (!chosen) {
    throw new Refusal(
      `"${typed}" could have its day or its month first. Choose the date order (--date-order), or write it as year-month-day.`,
    );
  }
  return chosen === 'day-first' ? dayFrom(year, second, first) : dayFrom(year, first, second);
}

export function isDate(text: string): boolean {
  return text.length <= 60 && toIso(text, 'day-first', 'day-first') !== undefined;
}

export function readDate(
  text: string,
  order: DateOrder | undefined,
  withDots: DateOrder = 'day-first',
): string | null {
  if (!text) return null;
  const iso = text.length <= 60 ? toIso(text, order, withDots) : undefined;
  try {
    return parseDay(iso ?? 'unreadable');
  } catch {
    throw new Refusal(`"${text.slice(0, 60)}" is not a date that can be read. Write it like 2026-03-31.`);
  }
}
