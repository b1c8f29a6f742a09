import type { Command } from 'commander';
import { MailTransport } from '../../adapters/mail-transport.ts';
import { checkCompatible, MIGRATION_NAMES } from '../../adapters/migrate.ts';
import type { Database } from '../../adapters/database.ts';
import type { Config } from '../config.ts';
import { findSecretKey, openDatabase } from '../open-systems.ts';
import { SECOND } from '../systems/clock.ts';
import { storedMasterKey, Vault } from '../systems/vault.ts';
import { loadConfig, report } from './action.ts';

type Finding = [status: 'ok' | 'warn' | 'fail', detail: string];
type Check = (name: string, look: () => Promise<Finding> | Finding) => Promise<void>;

// A third of a TOTP step.
const MAX_DRIFT = 10 * SECOND;

async function checkDatabase(db: Database, config: Config): Promise<Finding> {
  const applied = (await checkCompatible(db)).length;
  const wrapped = applied ? await storedMasterKey(db) : undefined;
  if (!wrapped) return ['warn', 'It answers, but holds no portal yet. Starting the portal sets it up.'];
  Vault.unwrap((await findSecretKey(config)) ?? '', wrapped);

  const { version, durable, admins, failing } = (await db.row<{
    version: string;
    durable: boolean;
    admins: number;
    failing: number;
  }>(
    `select current_setting('server_version') as version,
       current_setting('fsync') = 'on' and current_setting('synchronous_commit') <> 'off' as durable,
       (select count(*) from member_roles where role = 'admin') as admins,
       (select count(*) from outbox where last_error is not null) as failing`,
  ))!;
  if (!durable) return ['fail', 'A crash would lose data. Turn fsync and synchronous_commit on in Postgres.'];
  if (applied < MIGRATION_NAMES.length)
    return ['warn', 'It is from an older release. Back it up; the next start migrates it.'];
  if (!admins) return ['warn', 'There is no admin. Run `portal setup-link`.'];
  if (failing) return ['warn', `${failing} messages could not be delivered. See Admin, System.`];
  return [
    'ok',
    `${config.databaseUrl ? 'External' : 'Embedded'} Postgres ${version}, and SECRET_KEY opens it.`,
  ];
}

async function checkClock(db: Database, config: Config): Promise<Finding> {
  if (!config.databaseUrl)
    return [
      'ok',
      `It is ${new Date().toISOString()} here. There is no other clock to compare; keep NTP on, for TOTP.`,
    ];
  const drift = Math.abs(
    (await db.row<{ now: Date }>('select clock_timestamp() as now'))!.now.getTime() - Date.now(),
  );
  if (drift <= MAX_DRIFT) return ['ok', 'This machine and Postgres agree.'];
  return [
    'fail',
    `This machine and Postgres are ${Math.round(drift / SECOND)} s apart. Turn NTP on for both, or TOTP and tokens will fail.`,
  ];
}

async function checkMail(config: Config): Promise<Finding> {
  if (!config.smtpUrl) return ['warn', 'SMTP_URL is not set, so links are printed instead of mailed.'];
  try {
    await new MailTransport(config, () => {}).verify();
    return ['ok', `The mail server accepts us. Mail is sent as ${config.mailFrom.address}.`];
  } catch (error) {
    return ['fail', `SMTP_URL: ${(error as Error).message}`];
  }
}

async function checkProxy({ issuer, local }: Config): Promise<Finding> {
  let seen: { issuer?: string; forwarded?: string; ip?: string };
  try {
    const response = await fetch(`${issuer}/healthz/proxy`, {
      signal: AbortSignal.timeout(5 * SECOND),
      redirect: 'error',
    });
    seen = (await response.json()) as typeof seen;
  } catch (error) {
    const { message } = ((error as Error).cause ?? error) as Error;
    return [
      local ? 'warn' : 'fail',
      `No portal answers at ${issuer} (${message || 'refused'}). Is it running, and the proxy too?`,
    ];
  }
  if (seen.issuer !== issuer) return ['fail', `Something else answers at ${issuer}.`];
  if (seen.forwarded === 'untrusted')
    return [
      'fail',
      `Every visitor looks like the proxy, and shares its limits. Add ${seen.ip} to TRUSTED_PROXIES.`,
    ];
  if (seen.forwarded === 'none' && !local)
    return ['fail', 'The proxy does not send X-Forwarded-For. Make it do so.'];
  return ['ok', `The portal answers at ${issuer}, and sees this machine as ${seen.ip}.`];
}

async function examine(check: Check): Promise<void> {
  let config: Config | undefined;
  await check('settings', () => {
    config = loadConfig();
    return config.local
      ? ['warn', 'Local mode: only this machine can sign in. Set ISSUER to go live.']
      : ['ok', `Members sign in at ${config.issuer}.`];
  });
  if (!config) return;
  const settings = config;
  for (const [name, look] of [
    ['database', checkDatabase],
    ['clock', checkClock],
  ] as const) {
    await check(name, async () => {
      const { value: db, close } = await openDatabase(settings);
      return look(db, settings).finally(close);
    });
  }
  await check('mail', () => checkMail(settings));
  await check('proxy', () => checkProxy(settings));
}

export function doctorCommands(program: Command): void {
  program
    .command('doctor')
    .description('check settings, database, clock, mail and proxy')
    .action(async function doctor(this: Command) {
      const checks: { check: string; status: string; detail: string }[] = [];
      await examine(async (check, look) => {
        const [status, detail] = await Promise.resolve()
          .then(look)
          .catch((error: Error): Finding => ['fail', error.message]);
        checks.push({ check, status, detail });
      });
      const ok = checks.every(({ status }) => status !== 'fail');
      const text = checks
        .map(({ check, status, detail }) => `${status.padEnd(5)} ${check.padEnd(9)} ${detail}`)
        .join('\n');
      report(this, { json: { ok, checks }, text });
      if (!ok) process.exitCode = 1;
    });
}
