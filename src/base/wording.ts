// Words that a member may read. The English, in ICU message format, is also the key to its translations.
import { IntlMessageFormat } from 'intl-messageformat';
import { formatTime } from './time-text.ts';

/** A day without a time, such as a leave date, to be written as its reader would. */
export interface CalendarDay {
  day: string;
}

export type Value = string | number | null | undefined | Date | CalendarDay | Message;
export type Values = Record<string, Value>;

export class Message {
  readonly english: string;
  readonly values: Values;

  constructor(english: string, values: Values) {
    this.english = english;
    this.values = values;
  }

  /** For programs and the terminal, which always get English. */
  toString(): string {
    const plain = (value: Value): string | number => {
      if (value instanceof Date) return formatTime(value);
      return value instanceof Message
        ? String(value)
        : typeof value === 'object' && value
          ? value.day
          : (value ?? '');
    };
    const values = Object.entries(this.values).map(([name, value]) => [name, plain(value)] as const);
    if (!values.length) return this.english;
    return new IntlMessageFormat(this.english, 'en', undefined, { ignoreTag: true }).format(
      Object.fromEntries(values),
    ) as string;
  }

  toJSON(): string {
    return this.toString();
  }
}

/** A string is shown as it is. A `Message` is translated. */
export type Text = string | Message;

/** Marks words for translation. Give it a plain string literal, so that the languages' test can find it. */
export const msg = (english: string, values: Values = {}): Message => new Message(english, values);
