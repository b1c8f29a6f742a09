import type { Command } from 'commander';
import { Refusal } from '../systems/refusal.ts';
import { loadConfig, report, untilStopped, withSystems } from './action.ts';

export function serveCommands(program: Command): void {
  program
    .command('serve')
    .description('run the portal')
    .action(async function serve(this: Command) {
      const stopped = untilStopped();
      const config = loadConfig();
      const { startPortal } = await import('../server.ts');
      const portal = await startPortal(config, {
        print: this.optsWithGlobals().json ? console.error : console.log,
      });
      try {
        const setupLink = await portal.systems.operatorLinks.setupLink();
        // A real install's output goes to a log, where the link would be a secret left lying about.
        const link = config.local || process.stdout.isTTY ? setupLink : undefined;
        const lines = [`${config.siteName} is ready at ${config.issuer}`];
        if (link) lines.push('', 'Create the first admin with this one-time link:', `  ${link}`);
        else if (setupLink)
          lines.push('There is no admin yet. Run `portal setup-link` to get the link that creates one.');
        report(this, { json: { issuer: config.issuer, setup_link: link }, text: lines.join('\n') });
        await stopped;
      } finally {
        await portal.close();
      }
    });

  program
    .command('setup-link')
    .description('print a one-time link that creates the first admin')
    .action(
      withSystems(async ({ operatorLinks }) => {
        const link = await operatorLinks.setupLink();
        if (!link) throw new Refusal('There is already an admin.');
        return { json: { link }, text: link };
      }),
    );
}
