import { readdirSync } from 'node:fs';
import type { Knex } from 'knex';
import { Refusal } from '../src/base/refusal.ts';
import { checkMayCreateTables } from './database-setup.ts';
import type { Database } from './database.ts';

/** Each file in migrations/, in the order of their numbers. A released one is never edited: add another. */
const MIGRATIONS: Record<string, string> = {};
for (const file of readdirSync(new URL('migrations', import.meta.url)).sort()) {
  const name = /^(\d{3}-[\w-]+)\.[jt]s$/.exec(file)?.[1];
  if (name) MIGRATIONS[name] = ((await import(`./migrations/${file}`)) as { default: string }).default;
}

export const MIGRATION_NAMES = Object.keys(MIGRATIONS);

/** Every table that holds data, in the order of their making, so each is after those that it refers to. */
export const TABLES = Object.values(MIGRATIONS)
  .flatMap((sql) => sql.match(/(?<=^create table )\w+/gm) ?? [])
  .filter((name) => name !== 'catalog_version');

export const migrationSource: Knex.MigrationSource<string> = {
  getMigrations: () => Promise.resolve(MIGRATION_NAMES),
  getMigrationName: (name) => name,
  getMigration: (name) =>
    Promise.resolve({
      up: (knex: Knex) => knex.raw(MIGRATIONS[name]!),
      down: () => Promise.reject(new Error('Migrations only go forward. Restore a backup instead.')),
    }),
};

export async function appliedMigrations(db: Database): Promise<string[]> {
  const table = await db.row<{ found: boolean }>(
    `select to_regclass('knex_migrations') is not null as found`,
  );
  if (!table?.found) return [];
  return (await db.rows<{ name: string }>('select name from knex_migrations')).map(({ name }) => name);
}

/** Refuses a Postgres that is too old, or a database that is too new. Returns the migrations that it has. */
export async function checkCompatible(db: Database): Promise<string[]> {
  const server = await db.row<{ version: number }>(
    `select current_setting('server_version_num')::int as version`,
  );
  if (server!.version < 150000) throw new Refusal('DATABASE_URL must name Postgres 15 or later.');

  const applied = await appliedMigrations(db);
  const unknown = applied.find((name) => !(name in MIGRATIONS));
  if (unknown) {
    throw new Refusal(
      `This database belongs to a newer release (it has migration ${unknown}). Install that release, or restore an older backup.`,
    );
  }
  return applied;
}

export async function migrate(db: Database): Promise<void> {
  // Patiently, because another node's migration or a restore may hold the tables.
  if ((await db.patiently(() => checkCompatible(db))).length === MIGRATION_NAMES.length) return;
  await checkMayCreateTables(db);

  // knex's own lock fails when it is taken, and outlives a crash. This one waits, and dies with its holder.
  await db.knexTransaction(async (trx) => {
    await trx.raw(`select pg_advisory_xact_lock(hashtext('migrate'))`);
    await trx.migrate.latest({ migrationSource });
  });
}
