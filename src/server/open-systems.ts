import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { type DestinationStream, pino } from 'pino';
import { AutomaticBackups } from '../../adapters/backups/automatic-backups.ts';
import { checkPooler, explainSetup } from '../../adapters/database-setup.ts';
import { Database } from '../../adapters/database.ts';
import { EmbeddedPostgres } from '../../adapters/embedded-postgres/index.ts';
import { migrate } from '../../adapters/migrate.ts';
import { readIfPresent, readOrCreateSecret } from '../../adapters/private-file.ts';
import { openVault, storedMasterKey } from '../../adapters/vault.ts';
import { Clock } from '../base/clock.ts';
import { describeFileError } from '../base/file-errors.ts';
import { Refusal } from '../base/refusal.ts';
import { type Config, MIN_SECRET_KEY_LENGTH } from '../config/index.ts';
import { createSystems, type Systems } from '../systems/index.ts';

export interface Surroundings {
  clock?: Clock;
  logTo?: DestinationStream;
}

export interface Opened<Value> {
  value: Value;
  close: () => Promise<void>;
}

/** Under load, one write carries many lines. pino writes what is left at exit. */
const bufferedStderr = (): DestinationStream =>
  pino.destination({ dest: 2, minLength: 8192, periodicFlush: 100 });

export const secretKeyFile = (config: Config): string => join(config.dataDir, 'secret-key');

const inDataDir =
  ({ dataDir }: Config) =>
  (error: NodeJS.ErrnoException): never => {
    if (!error.path) throw error;
    const said = describeFileError(error, dataDir);
    const advice = said === error.message ? '. Choose a folder that this user can write to.' : '';
    throw new Refusal(`DATA_DIR: ${said}${advice}`);
  };

/** Connects to DATABASE_URL, or else starts or adopts the embedded Postgres. */
export async function openDatabase(config: Config): Promise<Opened<Database>> {
  let embedded: EmbeddedPostgres | undefined;
  if (!config.databaseUrl) {
    await mkdir(config.dataDir, { recursive: true, mode: 0o700 }).catch(inDataDir(config));
    embedded = await EmbeddedPostgres.acquire(config.dataDir).catch(inDataDir(config));
  }
  const db = new Database(() => embedded?.url ?? config.databaseUrl!);
  const close = async (): Promise<void> => {
    await db.close();
    await embedded?.release();
  };
  try {
    await (embedded ? db.row('select') : checkPooler(db));
  } catch (error) {
    await close();
    throw embedded ? error : explainSetup(error);
  }
  return { value: db, close };
}

export async function findSecretKey(config: Config): Promise<string | undefined> {
  return config.secretKey ?? (await readIfPresent(secretKeyFile(config)).catch(inDataDir(config)));
}

async function secretKeyFor(db: Database, config: Config): Promise<string> {
  const inUse = await storedMasterKey(db);
  const key = await findSecretKey(config);
  if (key !== undefined && key.length < MIN_SECRET_KEY_LENGTH) {
    throw new Refusal(
      `SECRET_KEY: The key in ${secretKeyFile(config)} is too short. Put the whole key back, or, for a new portal, delete the file.`,
    );
  }
  if (key) return key;
  if (!inUse) return readOrCreateSecret(secretKeyFile(config)).catch(inDataDir(config));
  throw new Refusal(
    `SECRET_KEY: This database was set up with a key. Set it, or put ${secretKeyFile(config)} back.`,
  );
}

/** Everything below HTTP, ready to use. The server and the commands both start here. */
export async function openSystems(config: Config, surroundings: Surroundings = {}): Promise<Opened<Systems>> {
  const { clock = new Clock(), logTo = bufferedStderr() } = surroundings;
  const log = pino(
    { level: config.logLevel, base: undefined, timestamp: pino.stdTimeFunctions.isoTime },
    logTo,
  );
  const { value: db, close } = await openDatabase(config);
  try {
    if (!config.databaseUrl) await new AutomaticBackups(db, clock, config.dataDir).makeBeforeMigrating();
    await migrate(db);
    const vault = await openVault(db, await secretKeyFor(db, config), config.previousSecretKey);
    return { value: createSystems({ config, db, clock, vault, log }), close };
  } catch (error) {
    await close();
    throw config.databaseUrl ? explainSetup(error) : error;
  }
}
