import type { Command } from 'commander';
import { explainSetup } from '../../../adapters/database-setup.ts';
import { describeFileError } from '../../base/file-errors.ts';
import type { Config } from '../../config/index.ts';
import { servingWarnings } from '../../config/warnings.ts';
import { openDatabase } from '../../server/open-systems.ts';
import { loadConfig, report } from '../action.ts';
import { checkBackups } from './backups.ts';
import { checkClock } from './clock.ts';
import { checkDatabase } from './database.ts';
import type { Finding } from './finding.ts';
import { checkMail } from './mail.ts';
import { checkProxy } from './proxy.ts';

type Check = (name: string, look: () => Promise<Finding> | Finding) => Promise<void>;

async function examine(check: Check): Promise<void> {
  let config: Config | undefined;
  await check('settings', () => {
    const warnings: string[] = [];
    try {
      config = loadConfig((warning) => warnings.push(warning));
    } catch (error) {
      // A misspelt name is often why a setting is missing.
      return ['fail', [describeFileError(error as Error), ...warnings].join('\n')];
    }
    warnings.push(...servingWarnings(config));
    if (config.local) warnings.push('Local mode: only this machine can sign in. Set ISSUER to go live.');
    return warnings.length ? ['warn', warnings.join('\n')] : ['ok', `Members sign in at ${config.issuer}.`];
  });
  if (!config) return;
  const settings = config;
  for (const [name, look] of [
    ['database', checkDatabase],
    ['clock', checkClock],
  ] as const) {
    await check(name, async () => {
      const { value: db, close } = await openDatabase(settings);
      return look(db, settings)
        .catch((error: unknown) => {
          throw settings.databaseUrl ? explainSetup(error) : error;
        })
        .finally(close);
    });
  }
  if (!settings.databaseUrl) await check('backups', () => checkBackups(settings));
  await check('mail', () => checkMail(settings));
  await check('proxy', () => checkProxy(settings));
}

export function doctorCommands(program: Command): void {
  program
    .command('doctor')
    .description('check settings, database, clock, backups, mail and proxy')
    .action(async function doctor(this: Command) {
      const checks: { check: string; status: string; detail: string }[] = [];
      await examine(async (check, look) => {
        const [status, detail] = await Promise.resolve()
          .then(look)
          .catch((error: Error): Finding => ['fail', describeFileError(error)]);
        checks.push({ check, status, detail });
      });
      const ok = checks.every(({ status }) => status !== 'fail');
      const text = checks
        .map(
          ({ check, status, detail }) =>
            `${status.padEnd(5)} ${check.padEnd(9)} ${detail.replaceAll('\n', `\n${' '.repeat(16)}`)}`,
        )
        .join('\n');
      report(this, { json: { ok, checks }, text });
      if (!ok) process.exitCode = 1;
    });
}
