// What a profile field is, and how its settings and values are read.
import { inField, Refusal } from '../../base/refusal.ts';
import { oneOf, parseLine, tidy } from '../../base/text.ts';
import { msg } from '../../base/wording.ts';

export const FIELD_TYPES = ['text', 'phone', 'yes-no', 'choice'] as const;

export interface ProfileField {
  key: string;
  label: string;
  type: (typeof FIELD_TYPES)[number];
  choices: string[];
  required: boolean;
  atJoining: boolean;
  /** By the member. */
  editable: boolean;
  /** The role, besides admins, whose holders may look it up. */
  visibleTo: string | null;
}

/** Settings as typed. One that is undefined stays as it is. */
export type FieldSettings = Partial<Omit<ProfileField, 'key' | 'type'>> & { type?: string };

/** By key. Null clears a value. */
export type FieldValues = Record<string, string | null>;

type Typed = Record<string, string | null | undefined>;

const MAX_CHOICES = 50;

/** A key is also the name of a form input, a column and a claim, where these already mean something. */
const RESERVED_KEYS = new Set(
  `csrf form seen agree agreement reuse invite code token link next fields
   id email name givenname familyname familyprefix username displayname externalid joindate leavedate fob status ignore
   iss sub aud exp iat nbf jti authtime nonce acr amr azp sid athash chash shash cnf clientid events act mayact
   subjwk authorizationdetails grantid scope scopes active tokentype claimnames claimsources prototype
   emailverified phonenumberverified preferredusername nickname updatedat uid userid login mail upn
   role roles group groups addgroups removegroups entitlements permissions admin isadmin moderator`.split(
    /\s+/,
  ),
);

/** Keys that differ only in case, dashes or underscores count as the same. */
export const keyLetters = (key: string): string => key.toLowerCase().replace(/[_-]/g, '');

export function parseFieldKey(text: string): string {
  const key = tidy(text);
  if (!/^[A-Za-z][\w-]{0,39}$/.test(key))
    throw new Refusal(
      'A key starts with a letter, and has up to 40 letters A to Z, digits, dashes or underscores, like emergency_contact.',
      { field: 'key' },
    );
  if (RESERVED_KEYS.has(keyLetters(key)) || key in Object.prototype)
    throw new Refusal(`"${key}" already means something to the portal or to apps. Choose another key.`, {
      field: 'key',
    });
  return key;
}

function parseChoices(typed: string[]): string[] {
  const choices = typed.flatMap((text) => parseLine(text, 100) ?? []);
  if (choices.length > MAX_CHOICES) throw new Refusal(`List at most ${MAX_CHOICES} choices.`);
  if (new Set(choices.map((choice) => choice.toLowerCase())).size < choices.length)
    throw new Refusal('List each choice once.');
  return choices;
}

/** `visibleTo` is left for the caller, who knows the roles. */
export function parseField(key: string, typed: FieldSettings, current?: ProfileField): ProfileField {
  const label = inField('label', () => parseLine(typed.label ?? current?.label, 100));
  if (!label) throw new Refusal('Give the field a label, like "Emergency contact".', { field: 'label' });
  const listed = typed.choices && inField('choices', () => parseChoices(typed.choices!));
  const typeText = typed.type ?? (listed?.length ? 'choice' : (current?.type ?? 'text'));
  const type = inField('type', () => oneOf(FIELD_TYPES, typeText.replace(/^yes\W?no$/i, 'yes-no')));
  const choices = listed ?? (type === 'choice' ? (current?.choices ?? []) : []);
  if ((type === 'choice') !== choices.length > 0)
    throw new Refusal(
      choices.length ? 'Only a field of the type "choice" has choices.' : 'List the choices.',
      { field: 'choices' },
    );
  return {
    key,
    label,
    type,
    choices,
    required: typed.required ?? current?.required ?? false,
    atJoining: typed.atJoining ?? current?.atJoining ?? false,
    editable: typed.editable ?? current?.editable ?? true,
    visibleTo: current?.visibleTo ?? null,
  };
}

function parsePhone(line: string): string {
  const phone = line
    .normalize('NFKC')
    .replace(/^tel: ?/i, '')
    .replace(/\p{Pd}/gu, '-');
  const digits = phone.replace(/\D/g, '').length;
  if (!/^\(?\+?[\d ()./-]+((x|ext\.?) ?\d+)?$/i.test(phone) || digits < 3 || phone.length > 40)
    throw new Refusal(msg('Enter one phone number, like +44 20 7946 0000.'));
  return phone;
}

function parseYesNo(line: string): string {
  if (/^(y|yes|true|1|x|on|ja|oui|s[ií]|wahr)$/i.test(line)) return 'yes';
  if (/^(n|no|false|0|off|nein|nee|non|falsch)$/i.test(line)) return 'no';
  throw new Refusal(msg('Answer yes or no.'));
}

function parseFieldValue({ type, choices }: ProfileField, text: Typed[string]): string | null {
  const line = parseLine(text, 500);
  if (line === null || type === 'text') return line;
  if (type === 'choice') return oneOf(choices, line);
  return type === 'phone' ? parsePhone(line) : parseYesNo(line);
}

/** A whole form, as a member or an applicant fills it in: a required field must have a value. */
export function parseFieldValues(fields: ProfileField[], typed: Typed, held: Typed = {}): FieldValues {
  const values: FieldValues = {};
  for (const field of fields) {
    const { key, label, required } = field;
    Object.assign(values, parseFieldChanges([field], typed, held));
    if (required && !{ ...held, ...values }[key])
      throw new Refusal(msg('Fill in "{label}".', { label }), { field: key });
  }
  return values;
}

/** Only what differs from `held`, so a value outlives a choice that has since been taken off the list. */
export function parseFieldChanges(fields: ProfileField[], typed: Typed, held: Typed): FieldValues {
  const changes: FieldValues = {};
  for (const field of fields) {
    const { key } = field;
    if (typed[key] === undefined || typed[key] === held[key]) continue;
    const value = inField(key, () => parseFieldValue(field, typed[key]));
    if (value !== (held[key] ?? null)) changes[key] = value;
  }
  return changes;
}

/** As the command and the API give it. */
export function fieldJson({ atJoining, editable, visibleTo, ...field }: ProfileField): object {
  return { ...field, at_joining: atJoining, member_editable: editable, visible_to: visibleTo };
}
