import type { Command } from 'commander';
import { encodingWarning } from '../../adapters/database-setup.ts';
import { Refusal } from '../base/refusal.ts';
import type { Config } from '../config/index.ts';
import { servingWarnings } from '../config/warnings.ts';
import { loadConfig, printWarning, report, untilStopped, withSystems } from './action.ts';
import { checkMail } from './doctor/mail.ts';

const STOP_DEADLINE = 14_000;

/** Whatever is unfinished is rolled back or sent again, as after a crash. */
function stopAnyway(): void {
  console.error('Stopped without waiting any longer for Postgres, mail or an app.');
  process.exit(0);
}

/** Not awaited: the portal is of use without mail, and the outbox keeps trying. */
async function warnAboutMail(config: Config, cancel: AbortSignal): Promise<void> {
  if (!config.smtpUrl) return;
  const [status, detail] = await checkMail(config, cancel);
  if (status !== 'ok' && !cancel.aborted) printWarning(detail);
}

export function serveCommands(program: Command): void {
  program
    .command('serve')
    .description('run the portal')
    .action(async function serve(this: Command) {
      const stopped = untilStopped();
      void stopped.then(() => setTimeout(stopAnyway, STOP_DEADLINE).unref());
      const config = loadConfig();
      for (const warning of servingWarnings(config)) printWarning(warning);
      const { startPortal } = await import('../server/index.ts');
      const portal = await startPortal(config, {
        print: this.optsWithGlobals().json ? console.error : console.log,
      });
      const stopping = new AbortController();
      try {
        const encoding = await encodingWarning(portal.systems.db);
        if (encoding) printWarning(encoding);
        const setupLink = await portal.systems.operatorLinks.setupLink();
        // A real install's output goes to a log, where the link would be a secret left lying about.
        const link = config.local || process.stdout.isTTY ? setupLink : undefined;
        const lines = [`${config.siteName} is ready at ${config.issuer}`];
        if (link) lines.push('', 'Create the first admin with this one-time link:', `  ${link}`);
        else if (setupLink)
          lines.push('There is no admin yet. Run `portal setup-link` to get the link that creates one.');
        report(this, { json: { issuer: config.issuer, setup_link: link }, text: lines.join('\n') });
        void warnAboutMail(config, stopping.signal);
        await stopped;
      } finally {
        stopping.abort();
        await portal.close();
      }
    });

  program
    .command('recover-admin <email>')
    .description('make this address an active admin, and print a one-time link that signs it in')
    .option('--reset-factors', 'also remove its passkeys, TOTP and recovery codes')
    .action(
      withSystems(async ({ operatorLinks }, email: string, options: { resetFactors?: boolean }) => {
        const link = await operatorLinks.recoveryLink(email, options.resetFactors ?? false);
        return { json: { link }, text: `This link works once, for 15 minutes:\n  ${link}` };
      }),
    );

  program
    .command('setup-link')
    .description('print a one-time link that creates the first admin')
    .action(
      withSystems(async ({ operatorLinks }) => {
        const link = await operatorLinks.setupLink();
        if (!link)
          throw new Refusal(
            'There is already an admin. To get one back in, use `portal recover-admin EMAIL`.',
          );
        return { json: { link }, text: link };
      }),
    );
}
