// What an operator can get wrong in setting Postgres up, each with its fix.
import pg from 'pg';
import { Refusal } from '../src/base/refusal.ts';
import { type Database, DatabaseUnavailable } from './database.ts';

const OWN_DATABASE = 'CREATE DATABASE portal OWNER the_user';

/** Matched against the error's code and message. */
const FIXES: [RegExp, string][] = [
  [
    /^28P01|(password|SASL) authentication failed/,
    'Check the user and the password, and percent-encode any of / ? # @ % in them.',
  ],
  [/password must be a/, 'Postgres wants a password. Write it like postgres://user:password@host/portal.'],
  [/URI malformed/, 'Write a % in the password as %25.'],
  [/^3D000|no such database/, `Check the name after the last /, or make it: ${OWN_DATABASE}.`],
  [
    /pg_hba\.conf|SSL required/,
    'If the server wants TLS, add ?sslmode=verify-full. Otherwise allow this machine in its pg_hba.conf.',
  ],
  [/^28000|no such user/, 'Check the user, and that its role exists and has LOGIN.'],
  [/^42501/, 'Make this user the owner of the database and of its tables, or connect as their owner.'],
  [/^42P07|^42710/, `Another program uses this database. Give the portal one of its own: ${OWN_DATABASE}.`],
  [/does not support SSL/, 'Turn ssl on in Postgres, or use sslmode=disable if you trust the network.'],
  [
    /^ERR_TLS_CERT_ALTNAME/,
    'Use the host name that is in the certificate, or sslmode=no-verify to encrypt without checking it.',
  ],
  [/^(ENOENT|EACCES|EISDIR) .*\b(open|read)\b/, 'Check the files that sslrootcert, sslcert and sslkey name.'],
  [
    /certificate/i,
    "The server's certificate is checked, with sslmode=require too. Add sslrootcert=/path/to/ca.pem, or use sslmode=no-verify to encrypt without checking it.",
  ],
  [/^(ENOTFOUND|EAI_AGAIN)/, 'No machine has that name. Check the host.'],
];

/** Turns a failure of Postgres at the start into a refusal. Any other error is returned as it is. */
export function explainSetup(error: unknown): unknown {
  if (!(error instanceof DatabaseUnavailable || error instanceof pg.DatabaseError)) return error;
  const { code = '', message } = (error.cause ?? error) as NodeJS.ErrnoException;
  // knex puts a migration's whole SQL before what Postgres said.
  const said = message
    .split(' - ')
    .at(-1)!
    .replace(/\.$|; if the root CA.*/, '');
  const fix = FIXES.find(([pattern]) => pattern.test(`${code} ${said}`))?.[1];
  if (fix) return new Refusal(`DATABASE_URL: ${said}. ${fix}`);
  if (error instanceof pg.DatabaseError)
    return new Refusal(`DATABASE_URL: Postgres refused: ${said}. Its log says more.`);
  if (error.sqlState) return new Refusal(`DATABASE_URL: ${error.message}.`);
  return new Refusal(
    `DATABASE_URL: ${error.message}. Check the address, and that the server is running. In a container, localhost is the container itself.`,
  );
}

export async function checkPooler(db: Database): Promise<void> {
  if (await db.keepsPreparedStatements()) return;
  throw new Refusal(
    'DATABASE_URL: This is a pooler, such as PgBouncer, in transaction or statement mode, and it loses prepared statements. Set pool_mode = session, or connect straight to Postgres.',
  );
}

/** Since Postgres 15, GRANT ALL ON DATABASE does not allow this. */
export async function checkMayCreateTables(db: Database): Promise<void> {
  const denied = await db.row<{ role: string; database: string; schema: string }>(
    `select quote_ident(current_user) as role, quote_ident(current_database()) as database,
       quote_ident(coalesce(current_schema(), 'public')) as schema
     where has_schema_privilege(current_schema(), 'create') is not true`,
  );
  if (!denied) return;
  const { role, database, schema } = denied;
  throw new Refusal(
    `DATABASE_URL: The user ${role} may not create tables in the schema ${schema}. As a superuser, run: ALTER DATABASE ${database} OWNER TO ${role}; or, in that database: GRANT ALL ON SCHEMA ${schema} TO ${role};`,
  );
}

export async function encodingWarning(db: Database): Promise<string | undefined> {
  const { encoding } = (await db.row<{ encoding: string }>(
    `select current_setting('server_encoding') as encoding`,
  ))!;
  if (encoding === 'UTF8' || encoding === 'SQL_ASCII') return undefined;
  return `DATABASE_URL: The database is in ${encoding}, which cannot hold every name. Back it up, and restore into one made with ENCODING 'UTF8'.`;
}
