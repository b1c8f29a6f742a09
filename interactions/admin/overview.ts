import type { PageRouter, RouteContext } from '../../src/http/context.ts';
import type { Systems } from '../../src/systems/index.ts';
import { CHART_DAYS } from './audit.ts';
import { formsOf, showAdmin } from './page.ts';

export function overviewRoutes(router: PageRouter, systems: Systems): void {
  const { auditLog, catalog, config, firstRun, memberSearch, outbox, roles } = systems;

  async function show(ctx: RouteContext): Promise<void> {
    showAdmin(ctx, 'overview', {
      title: 'Admin',
      failing: (await outbox.count()).failing,
      steps: await firstRun.stepsFor(ctx.state.session!.member.id),
      mailIsPrinted: !config.smtpUrl,
      ownPostgres: Boolean(config.databaseUrl),
      members: await memberSearch.count({ status: 'active' }),
      roles: (await roles.all()).length,
      clients: (await catalog.current()).clients.size,
      days: await auditLog.signInsByDay(CHART_DAYS),
    });
  }
  router.get('/admin', show);

  const form = formsOf(router, show);
  form('/admin/first-run/dismiss', async () => {
    await firstRun.dismiss();
    return ['/admin', 'The list is hidden, for every admin.'];
  });
  form('/admin/first-run/backups', async () => {
    await firstRun.confirmBackups();
    return ['/admin', 'Backups are ticked off.'];
  });
}
