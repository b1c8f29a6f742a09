// The kinds of setting that a client can have, and how each is read.
import { parseDuration } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { oneOf, parseJson, parseLine, tidy } from '../../base/text.ts';
import { parseWebUrl } from '../../base/uris.ts';

export interface ClientField<Value = unknown> {
  kind: 'text' | 'lines' | 'switch' | 'choice' | 'choices' | 'duration' | 'json' | 'block';
  flag: string;
  label: string;
  help: string;
  choices?: readonly string[];
  initial: Value;
  /** Lists arrive as one item a line, and a switch as "true" or "false". */
  parse: (text: string) => Value;
}

type Described = [flag: string, label: string, help: string];

const MAX_LIST = 50;

export function limited(items: string[]): string[] {
  if (items.length > MAX_LIST) throw new Refusal(`List at most ${MAX_LIST}.`);
  return [...new Set(items)];
}

export function field<Value>(
  kind: ClientField['kind'],
  [flag, label, help]: Described,
  initial: Value,
  parse: (text: string) => Value,
): ClientField<Value> {
  return { kind, flag, label, help, initial, parse };
}

export const line = (limit: number, ...about: Described): ClientField<string | null> =>
  field('text', about, null, (text) => parseLine(text, limit));

export const webUrl = (...about: Described): ClientField<string | null> =>
  field('text', about, null, (text) => (tidy(text) ? parseWebUrl(tidy(text)) : null));

export const uris = (parse: (uri: string) => string, ...about: Described): ClientField<string[]> =>
  field('lines', about, [], (text) => limited(tidy(text).split(/,? /).filter(Boolean)).map(parse));

export const toggle = (...about: Described): ClientField<boolean> =>
  field('switch', about, false, (text) => text === 'true');

export const duration = (initial: number, longest: number, ...about: Described): ClientField<number> =>
  field('duration', about, initial, (text) => (text.trim() ? parseDuration(text, longest) : initial));

export const choice = <Value extends string>(
  choices: readonly Value[],
  initial: Value,
  ...about: Described
): ClientField<Value> => ({
  ...field('choice', about, initial, (text) => oneOf(choices, text)),
  choices,
});

export const choices = (
  allowed: string[],
  split: (text: string) => string[],
  ...about: Described
): ClientField<string[]> => ({
  ...field('choices', about, [], (text) => [...new Set(split(text).map((item) => oneOf(allowed, item)))]),
  choices: allowed,
});

export const json = <Value>(
  check: (value: unknown) => Value,
  ...about: Described
): ClientField<Value | null> =>
  field('json', about, null, (text) => (text.trim() ? check(parseJson(text, 16 * 1024, 4)) : null));
