import type { Command } from 'commander';
import { readHeader, type RowCounts, writeBackup } from '../../adapters/backups/backup.ts';
import { restoreBackup } from '../../adapters/backups/restore.ts';
import { explainSetup } from '../../adapters/database-setup.ts';
import type { Database } from '../../adapters/database.ts';
import { checkCompatible } from '../../adapters/migrate.ts';
import { tryUnwrap } from '../../adapters/vault.ts';
import { Refusal } from '../base/refusal.ts';
import type { Config } from '../config/index.ts';
import { findSecretKey, openDatabase, secretKeyFile } from '../server/open-systems.ts';
import { loadConfig, report, withSystems } from './action.ts';

/** Without migrating, so that a backup made before an upgrade still suits the old release. */
async function withDatabase(config: Config, work: (db: Database) => Promise<RowCounts>): Promise<RowCounts> {
  const { value: db, close } = await openDatabase(config);
  try {
    await checkCompatible(db);
    return await db.patiently(() => work(db));
  } catch (error) {
    throw config.databaseUrl ? explainSetup(error) : error;
  } finally {
    await close();
  }
}

async function keyNeededFor(file: string, config: Config): Promise<string> {
  const wrapped = Buffer.from((await readHeader(file)).wrappedKey, 'hex');
  if (!tryUnwrap((await findSecretKey(config)) ?? '', wrapped))
    return 'the key that the portal last ran with, which is NOT the SECRET_KEY set here';
  return config.secretKey ? 'SECRET_KEY' : `the key in ${secretKeyFile(config)}`;
}

const summary = ({ members = 0, clients = 0 }: RowCounts): string => `${members} members and ${clients} apps`;

export function backupCommands(program: Command): void {
  program
    .command('backup <file>')
    .description('save everything in the database to a file, while the portal runs')
    .action(async function backup(this: Command, file: string) {
      const config = loadConfig();
      const rows = await withDatabase(config, (db) => writeBackup(db, file, new Date()));
      const key = await keyNeededFor(file, config);
      report(this, {
        json: { file, rows },
        text: `Saved ${summary(rows)} to ${file}.\nIt cannot be restored without ${key}. Keep that safe, somewhere else.`,
      });
    });

  program
    .command('restore <file>')
    .description('load a backup into an empty database; needs the SECRET_KEY that it was made with')
    .option('--replace', 'overwrite what the database holds now')
    .action(async function restore(this: Command, file: string, { replace = false }: { replace?: boolean }) {
      const config = loadConfig();
      const secretKey = await findSecretKey(config);
      if (!secretKey)
        throw new Refusal(
          `SECRET_KEY: Set it to the key that the backup was made with, or put that key in ${secretKeyFile(config)}.`,
        );
      const rows = await withDatabase(config, (db) =>
        restoreBackup(db, file, { ...config, secretKey }, replace),
      );
      await withSystems(async ({ audit }) => {
        await audit.record('system.restored');
        return { json: { file, rows }, text: `Restored ${summary(rows)} from ${file}.` };
      }).call(this);
    });
}
