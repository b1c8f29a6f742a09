import type { Systems } from '../systems/index.ts';
import { rolesHeld } from '../systems/members/member-fields.ts';
import type { Applicant } from '../systems/membership/applicants.ts';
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

export function applicantsApi({ applicants, clock }: Systems): ApiRoute[] {
  return [
    {
      method: 'get',
      path: '/applicants',
      summary: 'List applicants, longest waiting first',
      scope: 'members:read',
      answer: { type: 'object', properties: { applicants: { type: 'array', items: APPLICANT_SCHEMA } } },
      handle: async () => ({ applicants: (await applicants.all()).map(applicantJson) }),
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
