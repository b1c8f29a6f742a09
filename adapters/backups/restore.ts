import type { Knex } from 'knex';
import { Refusal } from '../../src/base/refusal.ts';
import { DatabaseUnavailable, DEADLOCK } from '../database-errors.ts';
import { APPLICATION_NAME, type Database } from '../database.ts';
import { appliedMigrations, MIGRATION_NAMES, migrationSource, TABLES } from '../migrate.ts';
import { storedMasterKey, tryUnwrap, Vault } from '../vault.ts';
import { type BackupHeader, readHeader, readRows, type RowCounts } from './backup.ts';

interface Keys {
  secretKey: string;
  previousSecretKey?: string;
}

async function checkTarget(
  db: Database,
  header: BackupHeader,
  { secretKey, previousSecretKey }: Keys,
  replace: boolean,
): Promise<void> {
  if (header.migrations.some((name) => !MIGRATION_NAMES.includes(name))) {
    throw new Refusal('This backup is from a newer release. Install that release.');
  }
  const wrapped = Buffer.from(header.wrappedKey, 'hex');
  const vault = tryUnwrap(previousSecretKey ?? secretKey, wrapped) ?? Vault.unwrap(secretKey, wrapped);
  if (!(await appliedMigrations(db)).length) return;

  const used = await db.row(
    `select where exists (select from members) or exists (select from clients) or (select count(*) from roles) > 2`,
  );
  if (used && !replace)
    throw new Refusal('This database already has members, roles or apps. To overwrite them, add --replace.');
  const others = await db.row(
    `select from pg_stat_activity where datname = current_database()
       and application_name like $1 and application_name <> current_setting('application_name')`,
    [`${APPLICATION_NAME}%`],
  );
  // A running portal has its master key in memory, and would go on using it.
  if (others && !vault.isWrappedIn(secretKey, await storedMasterKey(db))) {
    throw new Refusal('A portal is running on this database with other keys. Stop it, then restore.');
  }
}

/** Rows are loaded with their numbers, which Postgres would otherwise give out again. */
async function resumeNumbering(trx: Knex.Transaction, tables: string[]): Promise<void> {
  const numbered = await trx.raw<{ rows: { table: string; column: string }[] }>(
    `select attrelid::regclass::text as table, attname as column from pg_attribute
     where attrelid = any(?::regclass[]) and attidentity <> ''`,
    [tables],
  );
  for (const { table, column } of numbered.rows)
    await trx.raw(
      `select setval(pg_get_serial_sequence('${table}', '${column}'), max(${column})) from ${table}`,
    );
}

/** Builds the schema as the backup knew it, loads the rows, and then migrates as an upgrade would. */
async function load(trx: Knex.Transaction, path: string, header: BackupHeader): Promise<RowCounts> {
  const ours = [...TABLES, 'catalog_version', 'knex_migrations', 'knex_migrations_lock'];
  await trx.raw(`select pg_advisory_xact_lock(hashtext('migrate'))`);
  if (await trx.schema.hasTable('keyring')) {
    await trx.raw(`drop table if exists ${ours.join()}; drop function if exists renew_catalog_version`);
  }
  const getMigrations = (): Promise<string[]> =>
    Promise.resolve(MIGRATION_NAMES.filter((name) => header.migrations.includes(name)));
  await trx.migrate.latest({ migrationSource: { ...migrationSource, getMigrations } });
  await trx.raw('delete from roles');

  const counts: RowCounts = {};
  for await (const [table, rows] of readRows(path)) {
    const described = await trx.raw<{ rows: { columns: string }[] }>(
      `select string_agg(quote_ident(attname), ',') as columns from pg_attribute
       where attrelid = ?::regclass and attnum > 0 and not attisdropped and attgenerated = ''`,
      [table],
    );
    const { columns } = described.rows[0]!;
    await trx.raw(
      `insert into ${table} (${columns}) select ${columns} from jsonb_populate_recordset(null::${table}, ?)`,
      [`[${rows.join()}]`],
    );
    counts[table] = (counts[table] ?? 0) + rows.length;
  }
  await resumeNumbering(trx, Object.keys(counts));
  // Postgres will not alter a table whose checks are still waiting.
  await trx.raw('set constraints all immediate');
  await trx.migrate.latest({ migrationSource });
  await trx.raw(`analyze ${TABLES.join()}`);
  return counts;
}

/** All or nothing: a damaged file leaves the database as it was. */
export async function restoreBackup(
  db: Database,
  path: string,
  keys: Keys,
  replace: boolean,
): Promise<RowCounts> {
  const header = await readHeader(path);
  await checkTarget(db, header, keys, replace);
  for (let attempt = 1; ; attempt++) {
    try {
      return await db.knexTransaction((trx) => load(trx, path, header));
    } catch (error) {
      // Taking every table from a busy portal can deadlock with one of its requests.
      const deadlocked = error instanceof DatabaseUnavailable && error.sqlState === DEADLOCK;
      if (!deadlocked || attempt === 5) throw error;
    }
  }
}
