// Rich authorization requests (RFC 9396). The operator gives each type a sentence for the consent page.
import { Refusal } from '../../base/refusal.ts';
import { isObject, parseJson, parseLine, tidy } from '../../base/text.ts';

/** Each type, and its sentence, in which `{amount}` stands for that field of the request. */
export type DetailTypes = Record<string, string>;

export interface Detail {
  type: string;
  [field: string]: unknown;
}

const PLACEHOLDER = /\{(\w+)\}/g;

const fieldsIn = (sentence: string): string[] => [...sentence.matchAll(PLACEHOLDER)].map(([, name]) => name!);

export function checkDetailTypes(value: unknown): DetailTypes {
  const entries = isObject(value) ? Object.entries(value) : [];
  const wellFormed = entries.every(
    ([type, sentence]) =>
      /^[a-z][\w.:/-]{0,199}$/i.test(type) && typeof sentence === 'string' && parseLine(sentence, 300),
  );
  if (!entries.length || entries.length > 20 || !wellFormed) {
    throw new Refusal(
      'Give 1 to 20 types with a sentence each, like {"charge": "Charge £{amount} for {item}"}.',
    );
  }
  return value as DetailTypes;
}

export function parseDetails(json: string, types: DetailTypes): Detail[] {
  const details = parseJson(json, 4096, 5) as Detail[];
  if (details.length > 10) throw new Refusal('Send at most 10 authorization details.');
  for (const detail of details) {
    if (!Object.hasOwn(types, detail.type)) throw new Refusal('This client may not use that type.');
    const missing = fieldsIn(types[detail.type]!).find(
      (name) => !['string', 'number'].includes(typeof detail[name]) || detail[name] === '',
    );
    if (missing) throw new Refusal(`The type ${detail.type} needs ${missing}, as a string or number.`);
  }
  // What the member reads must be what the API gets.
  const text = JSON.stringify(details);
  if (tidy(text) !== text) throw new Refusal('Leave out invisible characters and repeated spaces.');
  return details;
}

/** The sentence, and every field that it leaves out. */
export function describeDetail(
  { type, ...fields }: Detail,
  types: DetailTypes,
): { sentence: string; more: string[] } {
  const template = types[type] ?? type;
  const unsaid = Object.entries(fields).filter(([name]) => !fieldsIn(template).includes(name));
  return {
    sentence: template.replace(PLACEHOLDER, (_, name: string) => String(fields[name])),
    more: unsaid.map(([name, value]) => `${name}: ${JSON.stringify(value)}`),
  };
}
