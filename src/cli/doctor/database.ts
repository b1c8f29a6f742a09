import { checkMayCreateTables, encodingWarning } from '../../../adapters/database-setup.ts';
import type { Database } from '../../../adapters/database.ts';
import { checkCompatible, MIGRATION_NAMES } from '../../../adapters/migrate.ts';
import { storedMasterKey, Vault } from '../../../adapters/vault.ts';
import { checkWritable } from '../../../adapters/write-check.ts';
import type { Config } from '../../config/index.ts';
import { findSecretKey } from '../../server/open-systems.ts';
import type { Finding } from './finding.ts';

export async function checkDatabase(db: Database, config: Config): Promise<Finding> {
  const applied = (await checkCompatible(db)).length;
  const readOnly = await db.row<{ standby: boolean }>(
    `select pg_is_in_recovery() as standby where current_setting('transaction_read_only') = 'on'`,
  );
  if (readOnly?.standby) return ['fail', 'Postgres is a read-only standby. Promote it, or use the primary.'];
  if (readOnly) return ['fail', 'Postgres is read-only. Turn default_transaction_read_only off.'];
  if (applied < MIGRATION_NAMES.length) await checkMayCreateTables(db);
  const encoding = await encodingWarning(db);
  const wrapped = applied ? await storedMasterKey(db) : undefined;
  if (!wrapped)
    return ['warn', encoding ?? 'It answers, but holds no portal yet. Starting the portal sets it up.'];
  Vault.unwrap((await findSecretKey(config)) ?? '', wrapped);
  await checkWritable(db);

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
  if (encoding) return ['warn', encoding];
  if (!admins) return ['warn', 'There is no admin. Run `portal setup-link`.'];
  if (failing) return ['warn', `${failing} messages could not be delivered. See Admin, System.`];
  return [
    'ok',
    `${config.databaseUrl ? 'External' : 'Embedded'} Postgres ${version}, and SECRET_KEY opens it.`,
  ];
}
