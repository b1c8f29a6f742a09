// The list of members, and acting on several at once.
import { Refusal } from '../../src/base/refusal.ts';
import {
  pageNumber,
  type PageRouter,
  queryValue,
  redirect,
  type RouteContext,
} from '../../src/http/context.ts';
import { field } from '../../src/http/forms.ts';
import type { Systems } from '../../src/systems/index.ts';
import { MOST_INVITED } from '../../src/systems/membership/bulk-changes.ts';
import { formsOf, showAdmin } from './page.ts';

const LIST = '/admin/members';
const INVITATIONS = '/admin/invitations';

export function memberListRoutes(router: PageRouter, { memberSearch, roles, bulkChanges }: Systems): void {
  async function show(ctx: RouteContext): Promise<void> {
    const filter = {
      text: queryValue(ctx, 'q'),
      role: queryValue(ctx, 'role'),
      status: queryValue(ctx, 'status'),
    };
    const found = await memberSearch.page(filter, pageNumber(ctx));
    showAdmin(ctx, 'members', { title: 'Members', found, roles: await roles.all() });
  }
  router.get(LIST, show);

  formsOf(router, show)(LIST, async (ctx) => {
    const ids = ctx.state.form.getAll('members');
    const some = (count: number): string => `${count} member${count === 1 ? '' : 's'}`;
    switch (field(ctx, 'do')) {
      case 'grant':
        await bulkChanges.grantRole(ids, field(ctx, 'role'), field(ctx, 'until'));
        return [ctx.url, `The role has been granted to ${some(ids.length)}.`];
      case 'leave':
        await bulkChanges.setLeaveDate(ids, field(ctx, 'leaveDate'));
        return [ctx.url, `The leave date is set for ${some(ids.length)}.`];
      case 'invite': {
        const skipped = await bulkChanges.invite(ids);
        const note = skipped.length ? ` Not active, or invited too often today: ${skipped.join(', ')}.` : '';
        return [ctx.url, `Invited ${some(ids.length - skipped.length)}.${note}`];
      }
      default:
        throw new Refusal('Press the button for what you want to do.');
    }
  });

  async function showInvitations(ctx: RouteContext): Promise<void> {
    const newcomers = await bulkChanges.newcomers();
    if (newcomers.waiting) ctx.set('Refresh', '2');
    showAdmin(ctx, 'invitations', { title: 'Invite newcomers', ...newcomers, most: MOST_INVITED });
  }
  router.get(INVITATIONS, showInvitations);
  router.post(INVITATIONS, async (ctx) => {
    await bulkChanges.inviteNewcomers();
    redirect(ctx, INVITATIONS);
  });
}
