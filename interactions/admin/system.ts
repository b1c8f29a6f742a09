import { BackupFolder } from '../../adapters/backups/backup-folder.ts';
import { type PageRouter, queryValue, type RouteContext } from '../../src/http/context.ts';
import { field } from '../../src/http/forms.ts';
import { keyStates } from '../../src/systems/apps/signing-keys.ts';
import type { Systems } from '../../src/systems/index.ts';
import { formsOf, showAdmin } from './page.ts';

const PAGE = '/admin/system';

export function systemRoutes(router: PageRouter, systems: Systems): void {
  const { outbox, rateLimits, signingKeys, catalog, clock, config, audit } = systems;

  async function show(ctx: RouteContext): Promise<void> {
    showAdmin(ctx, 'system', {
      title: 'System',
      mailIsPrinted: !config.smtpUrl,
      failures: await outbox.failures(),
      limits: await rateLimits.reached(queryValue(ctx, 'q')),
      backups: config.databaseUrl ? undefined : await new BackupFolder(config.dataDir).status(clock.date()),
      hasBackups: await systems.firstRun.hasBackups(),
      keys: keyStates((await catalog.current()).keys, clock.now()),
    });
  }
  router.get(PAGE, show);

  const form = formsOf(router, show);
  form(`${PAGE}/test-mail`, async (ctx) => {
    const { id, email } = ctx.state.session!.member;
    await rateLimits.spend('account-changes', id);
    const mail = {
      to: email,
      subject: `Test mail from ${config.siteName}`,
      paragraphs: ['Mail from the portal works.'],
    };
    await audit.change('system.test-mail-sent', {}, () => outbox.mail(mail, { memberId: id }));
    return [PAGE, `A test mail is on its way to ${email}. If it fails, reloading this page shows why.`];
  });
  form(`${PAGE}/retry`, async () => {
    await audit.change('system.deliveries-retried', {}, () => outbox.retryNow());
    return [PAGE, 'They are being tried again.'];
  });
  form(`${PAGE}/limits/clear`, async (ctx) => {
    await rateLimits.clear(field(ctx, 'rule'), field(ctx, 'subject'));
    return [PAGE, 'The limit has been cleared.'];
  });
  form(`${PAGE}/rotate-keys`, async () => {
    await signingKeys.rotate();
    return [PAGE, 'The next keys are published. Nobody is signed out.'];
  });
}
