import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import ejs from 'ejs';
import { IntlMessageFormat } from 'intl-messageformat';
import { Refusal } from '../src/base/refusal.ts';
import { isObject } from '../src/base/text.ts';
import { Message, type Text, type Value, type Values } from '../src/base/wording.ts';
import { VIEWS_FOLDER } from './templates.ts';

export const LANGUAGES_FOLDER = `${VIEWS_FOLDER}languages/`;

/** The tags of an Accept-Language header or a ui_locales parameter, best first. */
function tagsIn(wish: string): string[] {
  const found = [
    ...wish.slice(0, 200).matchAll(/(?<![\w=.])([a-z]{2,3}(?:[-_][a-z\d]{2,8})*)(?: *; *q=([\d.]+))?/gi),
  ];
  return found
    .map(([, tag, weight = '1']) => ({
      tag: tag!.toLowerCase().replaceAll('_', '-'),
      weight: Number(weight),
    }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight)
    .map(({ tag }) => tag);
}

/** Writes for one reader: a language, and their region's way with dates. */
export class Translator {
  readonly code: string;
  readonly #table: Map<string, string>;
  readonly #formats = new Map<string, IntlMessageFormat>();
  readonly #times: Intl.DateTimeFormat;
  readonly #days: Intl.DateTimeFormat;

  constructor(code: string, locale: string, table: Map<string, string>) {
    this.code = code;
    this.#table = table;
    this.#times = new Intl.DateTimeFormat(locale, { dateStyle: 'medium', timeStyle: 'short' });
    this.#days = new Intl.DateTimeFormat(locale, { dateStyle: 'medium', timeZone: 'UTC' });
  }

  readonly time = (when: Date | number | string): string => this.#times.format(new Date(when));

  readonly day = (day: string): string => this.#days.format(new Date(day));

  readonly say = (text: Text): string => (text instanceof Message ? this.t(text.english, text.values) : text);

  readonly t = (english: string, values: Values = {}): string => this.#parts(english, values, {}).join('');

  /** HTML. `<b>` is bold, `<tt>` is code, and any other tag is a link to the address of that name. All text is escaped. */
  readonly html = (english: string, values: Values = {}, links: Record<string, string> = {}): string => {
    const joined = (parts: unknown[]): string =>
      parts.map((part) => (Array.isArray(part) ? (part[0] as string) : ejs.escapeXML(String(part)))).join('');
    // Finished HTML travels in two lists, since the library flattens one.
    const tag = (open: string, close: string) => (parts: unknown[]) => [[open + joined(parts) + close]];
    const anchors = Object.entries(links).map(([name, href]) => [
      name,
      tag(`<a href="${ejs.escapeXML(href)}">`, '</a>'),
    ]);
    return joined(
      this.#parts(english, values, {
        b: tag('<strong>', '</strong>'),
        tt: tag('<code>', '</code>'),
        ...(Object.fromEntries(anchors) as object),
      }),
    );
  };

  #parts(english: string, values: Values, tags: object): unknown[] {
    const all = {
      ...Object.fromEntries(Object.entries(values).map(([name, value]) => [name, this.#write(value)])),
      ...tags,
    };
    const parts = (message: string): unknown[] => {
      if (!Object.keys(all).length || !/[{<]/.test(message)) return [message];
      if (!this.#formats.has(message)) this.#formats.set(message, new IntlMessageFormat(message, this.code));
      return this.#formats
        .get(message)!
        .formatToParts(all)
        .map(({ value }) => value);
    };
    try {
      return parts(this.#table.get(english) || english);
    } catch {
      return parts(english); // A slip in a translation must not take a page down.
    }
  }

  #write(value: Value): string | number {
    if (value instanceof Message) return this.say(value);
    if (value instanceof Date) return this.time(value);
    return typeof value === 'object' && value ? this.day(value.day) : (value ?? '');
  }
}

function readLanguage(path: string): [code: string, table: Record<string, string>] {
  const broken = (problem: string): Refusal => new Refusal(`The language file ${path} ${problem}`);
  const code = basename(path, '.json').toLowerCase().replace('_', '-');
  if (!/^[a-z]{2,3}(-[a-z]{4})?(-[a-z]{2})?$/.test(code))
    throw broken('must be named by its language code, like it.json or pt-BR.json.');
  let table: unknown;
  try {
    table = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(readFileSync(path)));
  } catch (error) {
    throw broken(`cannot be read as JSON in UTF-8: ${(error as Error).message}`);
  }
  if (!isObject(table)) throw broken('must be one JSON object, of English messages and their translations.');
  const wrong = Object.keys(table).find((english) => typeof table[english] !== 'string');
  if (wrong !== undefined) throw broken(`has something other than text for "${wrong}".`);
  return [code, table as Record<string, string>];
}

/** English, and a language for each file in views/languages. */
export class Languages {
  readonly #tables = new Map<string, Map<string, string>>([['en', new Map()]]);
  readonly #translators = new Map<string, Translator>();
  readonly #usual: string;

  constructor(usual = 'en', folder = LANGUAGES_FOLDER) {
    // Editors and archivers leave hidden files about.
    for (const file of readdirSync(folder).filter((name) => /^[^.].*\.json$/.test(name)))
      this.add(...readLanguage(join(folder, file)));
    this.#usual = usual;
    if (!tagsIn(usual).some((tag) => this.#codeFor(tag)))
      throw new Refusal(`DEFAULT_LANGUAGE: Use one of ${this.codes.join(', ')}.`);
  }

  add(code: string, table: Record<string, string>): void {
    this.#tables.set(code, new Map(Object.entries(table)));
  }

  get codes(): string[] {
    return [...this.#tables.keys()];
  }

  /** Each code with the language's own name for itself. */
  get choices(): [code: string, name: string][] {
    const nameOf = (code: string): string =>
      new Intl.DisplayNames(code, { type: 'language' }).of(code) ?? code;
    return this.codes.map((code) => [code, nameOf(code).replace(/^./, (first) => first.toUpperCase())]);
  }

  /** The first wish that can be met, or else the portal's own language. */
  pick(...wishes: (string | null | undefined)[]): Translator {
    const tags = [...wishes, this.#usual].flatMap((wish) => tagsIn(wish ?? ''));
    const code = this.#codeFor(tags.find((tag) => this.#codeFor(tag))!)!;
    const regional = tags.find(
      (tag) => tag.length === code.length + 3 && /-[a-z]{2}$/.test(tag) && tag.startsWith(`${code}-`),
    );
    const locale = regional ?? (code === 'en' ? 'en-gb' : code);
    if (this.#translators.size > 100) this.#translators.clear();
    if (!this.#translators.has(locale))
      this.#translators.set(locale, new Translator(code, locale, this.#tables.get(code)!));
    return this.#translators.get(locale)!;
  }

  #codeFor(tag: string): string | undefined {
    return [tag, tag.split('-')[0]!].find((code) => this.#tables.has(code));
  }
}
