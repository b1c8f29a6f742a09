// Profile fields as columns. A built-in meaning of a heading always comes first.
import type { ProfileField } from '../../members/profile-field.ts';
import { plain, targetFor } from './targets.ts';

const PREFIX = 'field:';

export const targetOfField = ({ key }: ProfileField): string => PREFIX + key;

/** The key, unless import would take that for something else. */
export const headingOfField = (field: ProfileField): string =>
  targetFor(field.key) ? targetOfField(field) : field.key;

/** The target of the field that a heading or a choice names, by its key or else by its label. */
export function fieldTargetFor(text: string, fields: ProfileField[]): string | undefined {
  if (!plain(text) || text.includes('@') || targetFor(text)) return undefined;
  const named = (nameOf: (field: ProfileField) => string): ProfileField[] =>
    fields.filter((field) => plain(nameOf(field)) === plain(text));
  const exact = fields.filter((field) => targetOfField(field) === text.trim());
  const [field] =
    [exact, named(({ key }) => key), named(({ label }) => label)].find(({ length }) => length === 1) ?? [];
  return field && targetOfField(field);
}
