import { Refusal } from '../base/refusal.ts';
import type { Systems } from '../systems/index.ts';
import { FIELD_TYPES, fieldJson, type FieldSettings, keyLetters } from '../systems/members/profile-field.ts';
import type { ApiCall, ApiRoute } from './route.ts';

const TEXTS = {
  label: 'What members see. Required for a new field',
  type: FIELD_TYPES.join(', '),
  visible_to: 'A role whose holders may look it up',
};

const OTHERS = {
  choices: { type: 'array', items: { type: 'string' } },
  required: { type: 'boolean' },
  at_joining: { type: 'boolean' },
  member_editable: { type: 'boolean' },
} as const;

const text = { type: 'string' };
const FIELD_SCHEMA = {
  type: 'object',
  properties: {
    key: text,
    label: text,
    type: { enum: FIELD_TYPES },
    visible_to: { type: ['string', 'null'] },
    ...OTHERS,
  },
};

const settingsIn = ({ body, structured }: ApiCall): FieldSettings => ({
  label: body.label === null ? '' : body.label,
  type: body.type ?? undefined,
  visibleTo: body.visible_to,
  choices: structured.choices as string[] | undefined,
  required: structured.required as boolean | undefined,
  atJoining: structured.at_joining as boolean | undefined,
  editable: structured.member_editable as boolean | undefined,
});

function nameField(error: unknown): never {
  const isRole = error instanceof Refusal && error.field === 'visibleTo';
  throw isRole ? new Refusal(error.message, { field: 'visible_to' }) : error;
}

export function fieldsApi({ profileFields, memberLock }: Systems): ApiRoute[] {
  async function put(call: ApiCall): Promise<object> {
    const key = call.ctx.params.key!;
    if ((await profileFields.all()).some((field) => keyLetters(field.key) === keyLetters(key)))
      return fieldJson(await profileFields.update(key, settingsIn(call)));
    const added = await profileFields.add(key, settingsIn(call));
    call.ctx.status = 201;
    return fieldJson(added);
  }

  const one = { path: '/fields/:key', scope: 'fields:write', answer: FIELD_SCHEMA };
  return [
    {
      method: 'get',
      path: '/fields',
      summary: 'List the profile fields',
      scope: 'members:read',
      answer: { type: 'object', properties: { fields: { type: 'array', items: FIELD_SCHEMA } } },
      handle: async () => ({ fields: (await profileFields.all()).map(fieldJson) }),
    },
    {
      ...one,
      method: 'put',
      summary: 'Create (201) or update (200) a profile field. A setting that is left out stays',
      body: TEXTS,
      structured: OTHERS,
      readOnly: ['key'],
      handle: (call) => memberLock.hold(() => put(call)).catch(nameField),
    },
    {
      ...one,
      method: 'delete',
      summary: "Delete a profile field, and every member's value",
      handle: async ({ ctx }) => fieldJson(await profileFields.remove(ctx.params.key!)),
    },
  ];
}
