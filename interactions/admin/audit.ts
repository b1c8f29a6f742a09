import { inField } from '../../src/base/refusal.ts';
import { type PageRouter, queryValue, wholeNumber } from '../../src/http/context.ts';
import { submit } from '../../src/http/forms.ts';
import type { Systems } from '../../src/systems/index.ts';
import { parseDay } from '../../src/systems/members/member-fields.ts';
import { EVENT_KINDS } from '../../src/systems/records/audit-log.ts';
import { showAdmin } from './page.ts';

export const CHART_DAYS = 14;

export function auditRoutes(router: PageRouter, { auditLog, catalog, members }: Systems): void {
  router.get('/admin/audit', async (ctx) => {
    const page = {
      title: 'Audit log',
      kinds: EVENT_KINDS,
      clients: (await catalog.current()).clients,
      days: await auditLog.signInsByDay(CHART_DAYS),
    };
    const day = (name: string): string | null => inField(name, () => parseDay(queryValue(ctx, name)));
    const email = queryValue(ctx, 'email');
    const search = async (): Promise<void> => {
      const found = await auditLog.search({
        kind: queryValue(ctx, 'kind'),
        memberId: email ? (await members.getByEmail(email)).id : undefined,
        clientId: queryValue(ctx, 'client') || undefined,
        from: day('from'),
        to: day('to'),
        before: wholeNumber(ctx, 'before'),
      });
      showAdmin(ctx, 'audit', { ...page, ...found });
    };
    ctx.state.form = new URLSearchParams(ctx.querystring);
    await submit(ctx, search, () => showAdmin(ctx, 'audit', { ...page, entries: [] }));
  });
}
