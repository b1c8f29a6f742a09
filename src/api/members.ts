import { inField, notFound, Refusal } from '../base/refusal.ts';
import { queryValue, type RouteContext } from '../http/context.ts';
import type { Systems } from '../systems/index.ts';
import { FIELD_PARSERS, type Member, rolesHeld, statusOf } from '../systems/members/member-fields.ts';
import type { FieldValues } from '../systems/members/profile-field.ts';
import { adminsOnly } from '../systems/membership/member-sync.ts';
import { PAGE_QUERY, pageLimit } from './paging.ts';
import type { ApiCall, ApiRoute } from './route.ts';

const WRITABLE = {
  display_name: 'The name that apps show',
  given_name: 'For apps that want a name in two parts',
  family_name: 'For apps that want a name in two parts',
  email: 'Required for a new member',
  username: 'Letters, digits, dots, dashes and underscores',
  join_date: 'YYYY-MM-DD',
  leave_date: 'YYYY-MM-DD, the last day of membership',
};

const API_NAMES: Record<string, string> = {
  name: 'display_name',
  givenName: 'given_name',
  familyName: 'family_name',
  email: 'email',
  username: 'username',
  joinDate: 'join_date',
  leaveDate: 'leave_date',
};

const FIELD_VALUES = {
  type: 'object',
  additionalProperties: { type: ['string', 'null'] },
  description: 'Profile fields, by key. An answer leaves out those with no value',
} as const;

const MEMBER_SCHEMA = {
  type: 'object',
  properties: {
    id: { type: 'string', description: 'The sub claim' },
    external_id: { type: ['string', 'null'] },
    ...Object.fromEntries(
      Object.entries(WRITABLE).map(([name, description]) => [
        name,
        { type: ['string', 'null'], description },
      ]),
    ),
    fields: FIELD_VALUES,
    status: { enum: ['active', 'disabled', 'left'] },
    roles: { type: 'array', items: { type: 'string' }, description: 'Those that count today' },
  },
};

const PUT_SCHEMA = {
  type: 'object',
  properties: {
    ...MEMBER_SCHEMA.properties,
    warnings: {
      type: 'array',
      items: { type: 'string' },
      description: 'Only if a former address was ignored, or an identifier used to be someone else’s',
    },
  },
};

const asMemberFields = (body: Record<string, unknown>): Record<string, unknown> =>
  Object.fromEntries(Object.entries(API_NAMES).map(([field, name]) => [field, body[name]]));

function nameField(error: unknown): never {
  const field = error instanceof Refusal && API_NAMES[error.field ?? ''];
  throw field ? new Refusal(error.message, { status: error.status, field }) : error;
}

export function membersApi({
  membership,
  members,
  memberLock,
  memberSearch,
  memberSync,
  roles,
  clock,
}: Systems): ApiRoute[] {
  const toJson = (member: Member): object => ({
    id: member.id,
    external_id: member.externalId,
    display_name: member.name,
    given_name: member.givenName,
    family_name: member.familyName,
    email: member.email,
    username: member.username,
    join_date: member.joinDate,
    leave_date: member.leaveDate,
    fields: member.fields,
    status: statusOf(member, clock.today()),
    roles: rolesHeld(member, clock.today()),
  });

  function externalIdOf({ ctx }: Pick<ApiCall, 'ctx'>): string {
    const id = inField('external_id', () => FIELD_PARSERS.externalId(ctx.params.external_id!));
    if (!id) throw new Refusal('The external id is empty.', { field: 'external_id' });
    return id;
  }

  async function named(call: ApiCall): Promise<Member> {
    const member = await members.findByExternalId(externalIdOf(call));
    if (!member) throw notFound('No member has that external id.');
    return member;
  }

  async function put(call: ApiCall): Promise<object> {
    const { member, added, warnings } = await memberSync.put(
      externalIdOf(call),
      asMemberFields(call.body),
      call.structured.fields as FieldValues | undefined,
    );
    if (added) call.ctx.status = 201;
    return { ...toJson(member), ...(warnings.length ? { warnings } : {}) };
  }

  async function putRefused(
    ctx: RouteContext,
    sent: Record<string, unknown>,
    refusal: Refusal,
  ): Promise<Refusal> {
    const outcome = await memberSync.applyLeaveDate(externalIdOf({ ctx }), asMemberFields(sent));
    const message = [refusal.message, outcome].filter(Boolean).join(' ');
    return new Refusal(message, refusal);
  }

  async function changeRole(
    call: ApiCall,
    change: (role: string, id: string) => Promise<void>,
  ): Promise<object> {
    const role = call.ctx.params.role!;
    if ((await roles.get(role)).name === 'admin') throw adminsOnly('grant or revoke the admin role', 'role');
    // The external id is read under the lock: an import may be giving it to someone else.
    return memberLock.hold(async () => {
      const { id } = await named(call);
      await change(role, id);
      // This scope does not include reading members.
      return { roles: rolesHeld(await members.get(id), clock.today()) };
    });
  }

  const rolePath = { path: '/members/:external_id/roles/:role', scope: 'roles:write' };
  const rolesAnswer = { type: 'object', properties: { roles: MEMBER_SCHEMA.properties.roles } };

  return [
    {
      method: 'get',
      path: '/members',
      summary: 'List members, in the order of their addresses',
      scope: 'members:read',
      query: PAGE_QUERY,
      answer: {
        type: 'object',
        properties: { members: { type: 'array', items: MEMBER_SCHEMA }, next: { type: ['string', 'null'] } },
      },
      async handle({ ctx }) {
        const limit = pageLimit(ctx);
        const found = await memberSearch.after(
          Buffer.from(queryValue(ctx, 'after'), 'base64url').toString().replaceAll('\0', ''),
          limit + 1,
        );
        const next = found.length > limit ? Buffer.from(found[limit - 1]!.email).toString('base64url') : null;
        return { members: found.slice(0, limit).map(toJson), next };
      },
    },
    {
      method: 'get',
      path: '/members/:external_id',
      summary: 'Read a member',
      scope: 'members:read',
      answer: MEMBER_SCHEMA,
      handle: async (call) => toJson(await named(call)),
    },
    {
      method: 'put',
      path: '/members/:external_id',
      summary: 'Create (201) or update (200) a member. A field that is left out stays; null clears it',
      scope: 'members:write',
      body: WRITABLE,
      structured: { fields: FIELD_VALUES },
      readOnly: ['id', 'external_id', 'status', 'roles', 'warnings'],
      answer: PUT_SCHEMA,
      handle: (call) => put(call).catch(nameField),
      whenRefused: putRefused,
    },
    {
      ...rolePath,
      method: 'put',
      summary: 'Grant a role',
      body: { until: 'YYYY-MM-DD, the last day on which it counts' },
      answer: rolesAnswer,
      handle: (call) => changeRole(call, (role, id) => membership.grantRole(role, id, call.body.until)),
    },
    {
      ...rolePath,
      method: 'delete',
      summary: 'Revoke a role',
      answer: rolesAnswer,
      handle: (call) => changeRole(call, (role, id) => roles.revoke(role, id)),
    },
  ];
}
