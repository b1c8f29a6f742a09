import { Refusal } from '../base/refusal.ts';
import { isUuid } from '../base/secrets.ts';
import { queryValue } from '../http/context.ts';
import type { Systems } from '../systems/index.ts';
import { rolesHeld } from '../systems/members/member-fields.ts';
import type { Applicant } from '../systems/membership/applicants.ts';
import { PAGE_QUERY, pageLimit } from './paging.ts';
import type { ApiRoute } from './route.ts';

const text = { type: 'string' };
const list = { type: 'array', items: text };

const APPLICANT_SCHEMA = {
  type: 'object',
  properties: {
    id: text,
    email: text,
    display_name: text,
    roles: { ...list, description: 'Those that approval grants' },
    fields: { type: 'object', description: 'Their answers, by the key of each profile field' },
    agreement: { type: ['object', 'null'], properties: { url: text, at: text } },
    applied: text,
  },
};

export const applicantJson = ({
  id,
  email,
  name,
  roles,
  values,
  agreementUrl,
  agreedAt,
  applied,
}: Applicant): object => ({
  id,
  email,
  display_name: name,
  roles,
  fields: values,
  agreement: agreementUrl && { url: agreementUrl, at: agreedAt },
  applied,
});

const cursorOf = ({ applied, id }: Applicant): string => `${applied.getTime()}_${id}`;

function parseCursor(cursor: string): Pick<Applicant, 'applied' | 'id'> | undefined {
  if (!cursor) return undefined;
  const [, time, id] = /^(\d{1,13})_(.+)$/.exec(cursor) ?? [];
  if (!isUuid(id)) throw new Refusal('after must be the "next" of the page before.', { field: 'after' });
  return { applied: new Date(Number(time)), id };
}

export function applicantsApi({ applicants, clock }: Systems): ApiRoute[] {
  return [
    {
      method: 'get',
      path: '/applicants',
      summary: 'List applicants, longest waiting first',
      scope: 'members:read',
      query: PAGE_QUERY,
      answer: {
        type: 'object',
        properties: {
          applicants: { type: 'array', items: APPLICANT_SCHEMA },
          next: { type: ['string', 'null'] },
        },
      },
      async handle({ ctx }) {
        const limit = pageLimit(ctx);
        const found = await applicants.following(parseCursor(queryValue(ctx, 'after')), limit + 1);
        const next = found.length > limit ? cursorOf(found[limit - 1]!) : null;
        return { applicants: found.slice(0, limit).map(applicantJson), next };
      },
    },
    {
      method: 'post',
      path: '/applicants/:id/approve',
      summary: 'Make an applicant a member, and mail the welcome',
      scope: 'members:write',
      answer: {
        type: 'object',
        properties: { id: { ...text, description: "The member's sub claim" }, roles: list },
      },
      async handle({ ctx }) {
        const member = await applicants.approve(ctx.params.id!);
        // This scope does not include reading members.
        return { id: member.id, roles: rolesHeld(member, clock.today()) };
      },
    },
    {
      method: 'post',
      path: '/applicants/:id/decline',
      summary: 'Erase an applicant, and tell them',
      scope: 'members:write',
      answer: { type: 'object', properties: { id: text } },
      handle: async ({ ctx }) => ({ id: (await applicants.decline(ctx.params.id!)).id }),
    },
  ];
}
