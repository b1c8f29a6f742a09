import { queryValue } from '../http/context.ts';
import type { Systems } from '../systems/index.ts';
import {
  FIELD_PARSERS,
  type Member,
  type MemberInput,
  parseMember,
  riskToAdmin,
  rolesHeld,
  statusOf,
} from '../systems/member-fields.ts';
import { inField, notFound, Refusal } from '../systems/refusal.ts';
import type { ApiCall, ApiRoute } from './route.ts';

const MAX_PAGE = 1000;

const WRITABLE = {
  display_name: 'The name that apps show',
  email: 'Required for a new member',
  username: 'Letters, digits, dots, dashes and underscores',
  join_date: 'YYYY-MM-DD',
  leave_date: 'YYYY-MM-DD, the last day of membership',
};

const API_NAMES: Record<string, string> = {
  name: 'display_name',
  email: 'email',
  username: 'username',
  joinDate: 'join_date',
  leaveDate: 'leave_date',
};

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
    status: { enum: ['active', 'disabled', 'left'] },
    roles: { type: 'array', items: { type: 'string' }, description: 'Those that count today' },
  },
};

const adminsOnly = (what: string, field: string): Refusal =>
  new Refusal(`The API cannot ${what}. An admin can, on the admin pages.`, { status: 403, field });

const RISKS_TO_ADMINS: Record<string, [what: string, field: string]> = {
  email: ["change an admin's address", 'email'],
  externalId: ["give an admin's address an external id", 'email'],
  username: ["change an admin's username", 'username'],
  leaveDate: ["extend an admin's membership", 'leaveDate'],
};

export function membersApi({ members, memberSearch, roles, clock }: Systems): ApiRoute[] {
  const toJson = (member: Member): object => ({
    id: member.id,
    external_id: member.externalId,
    display_name: member.name,
    email: member.email,
    username: member.username,
    join_date: member.joinDate,
    leave_date: member.leaveDate,
    status: statusOf(member, clock.today()),
    roles: rolesHeld(member, clock.today()),
  });

  function externalIdOf({ ctx }: ApiCall): string {
    const id = inField('external_id', () => FIELD_PARSERS.externalId(ctx.params.external_id!));
    if (!id) throw new Refusal('The external id is empty.', { field: 'external_id' });
    return id;
  }

  async function named(call: ApiCall): Promise<Member> {
    const member = await members.findByExternalId(externalIdOf(call));
    if (!member) throw notFound('No member has that external id.');
    return member;
  }

  async function put(call: ApiCall): Promise<Member> {
    const externalId = externalIdOf(call);
    const sent = Object.entries(API_NAMES).map(([field, name]) => [field, call.body[name]]);
    const input: MemberInput = { ...(Object.fromEntries(sent) as MemberInput), externalId };
    const byEmail = input.email ? await members.findByEmail(input.email) : undefined;
    // Someone who was added by hand is linked up, rather than refused as a duplicate.
    const member =
      (await members.findByExternalId(externalId)) ?? (byEmail?.externalId === null ? byEmail : undefined);
    const risk = member && riskToAdmin(member, parseMember(input, member));
    if (risk) throw adminsOnly(...RISKS_TO_ADMINS[risk]!);
    if (member) return members.update(member.id, input);
    call.ctx.status = 201;
    return members.add(input);
  }

  async function changeRole(
    call: ApiCall,
    change: (role: string, id: string) => Promise<void>,
  ): Promise<object> {
    const role = call.ctx.params.role!;
    if ((await roles.get(role)).name === 'admin') throw adminsOnly('grant or revoke the admin role', 'role');
    const { id } = await named(call);
    await change(role, id);
    // This scope does not include reading members.
    return { roles: rolesHeld(await members.get(id), clock.today()) };
  }

  const rolePath = { path: '/members/:external_id/roles/:role', scope: 'roles:write' };
  const rolesAnswer = { type: 'object', properties: { roles: MEMBER_SCHEMA.properties.roles } };

  return [
    {
      method: 'get',
      path: '/members',
      summary: 'List members, in the order of their addresses',
      scope: 'members:read',
      query: { limit: `1 to ${MAX_PAGE}; 100 if left out`, after: 'The "next" of the page before' },
      answer: {
        type: 'object',
        properties: { members: { type: 'array', items: MEMBER_SCHEMA }, next: { type: ['string', 'null'] } },
      },
      async handle({ ctx }) {
        const limit = Number(queryValue(ctx, 'limit') || 100);
        if (!Number.isInteger(limit) || limit < 1 || limit > MAX_PAGE) {
          throw new Refusal(`limit must be from 1 to ${MAX_PAGE}.`, { field: 'limit' });
        }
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
      readOnly: ['id', 'external_id', 'status', 'roles'],
      answer: MEMBER_SCHEMA,
      handle: (call) =>
        roles
          .keepingAnAdmin(() => put(call))
          .then(toJson, (error: unknown) => {
            const field = error instanceof Refusal && API_NAMES[error.field ?? ''];
            throw field ? new Refusal(error.message, { status: error.status, field }) : error;
          }),
    },
    {
      ...rolePath,
      method: 'put',
      summary: 'Grant a role',
      body: { until: 'YYYY-MM-DD, the last day on which it counts' },
      answer: rolesAnswer,
      handle: (call) => changeRole(call, (role, id) => roles.grant(role, id, call.body.until)),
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
