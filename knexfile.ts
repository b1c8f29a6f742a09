// For knex's own command, such as `npx knex migrate:list`. The portal migrates by itself when it starts.
import type { Knex } from 'knex';
import { knexConfig } from './adapters/database.ts';
import { migrationSource } from './adapters/migrate.ts';

const config: Knex.Config = {
  ...knexConfig(() => process.env.DATABASE_URL ?? ''),
  migrations: { migrationSource },
};
export default config;
