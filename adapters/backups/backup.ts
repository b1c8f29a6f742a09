// A backup is gzipped lines of text: a header, a line for each row, and an end mark. It needs no pg_dump.
import { createReadStream, createWriteStream } from 'node:fs';
import { lstat, rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { Refusal } from '../../src/base/refusal.ts';
import type { Database } from '../database.ts';
import { appliedMigrations, TABLES } from '../migrate.ts';
import { storedMasterKey } from '../vault.ts';

const FORMAT = 'hackspace-portal-backup';
const VERSION = 1;

export interface BackupHeader {
  format: string;
  version: number;
  created: string;
  migrations: string[];
  /** The master key under SECRET_KEY, in hex, so that a restore can check the key before it starts. */
  wrappedKey: string;
}

export type RowCounts = Record<string, number>;

async function* rowsOf(db: Database, counts: RowCounts): AsyncGenerator<string> {
  const present = await db.rows<{ name: string }>(
    'select name from unnest($1::text[]) name where to_regclass(name) is not null',
    [TABLES],
  );
  for (const { name } of present) {
    counts[name] = 0;
    await db.unprepared(
      `declare backup no scroll cursor for select to_jsonb(t)::text as line from ${name} t`,
    );
    for (let rows; (rows = await db.unprepared<{ line: string }>('fetch 500 from backup')).length;) {
      counts[name] += rows.length;
      yield rows.map(({ line }) => `${name} ${line}\n`).join('');
    }
    await db.unprepared('close backup');
  }
}

async function refuseToReplaceOtherFiles(path: string): Promise<void> {
  const file = await lstat(path).catch(() => undefined);
  // The finished backup takes the path's place, which would destroy a link or a device such as /dev/stdout.
  if (file && !file.isFile()) throw new Refusal(`${path} is not an ordinary file. Give the name of a file.`);
  if (!file?.size) return;
  await readHeader(path).catch(() => {
    throw new Refusal(`${path} exists and is not a backup. Choose another name.`);
  });
}

/** One consistent snapshot, taken while the portal runs. The file appears only once it is whole. */
export async function writeBackup(
  db: Database,
  path: string,
  now: Date,
  signal?: AbortSignal,
): Promise<RowCounts> {
  await refuseToReplaceOtherFiles(path);
  const [draft, counts] = [`${path}.${process.pid}.part`, {}];
  const noPortal = new Refusal('This database holds no portal. Check DATA_DIR and DATABASE_URL.');
  if (!(await appliedMigrations(db)).length) throw noPortal;
  try {
    await db.patiently(() =>
      db.transaction(async () => {
        await db.unprepared('set transaction isolation level repeatable read, read only');
        // Before the snapshot begins: tables that a restore makes after that would look empty.
        await db.unprepared('lock table keyring in access share mode');
        const migrations = await appliedMigrations(db);
        const key = await storedMasterKey(db);
        if (!key) throw noPortal;
        const header: BackupHeader = {
          format: FORMAT,
          version: VERSION,
          created: now.toISOString(),
          migrations,
          wrappedKey: key.toString('hex'),
        };
        async function* lines(): AsyncGenerator<string> {
          yield `${JSON.stringify(header)}\n`;
          for await (const rows of rowsOf(db, counts)) {
            signal?.throwIfAborted();
            yield rows;
          }
          yield 'end\n';
        }
        await pipeline(lines, createGzip(), createWriteStream(draft, { mode: 0o600, flush: true }));
      }),
    );
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
  return counts;
}

const damaged = (path: string): Refusal =>
  new Refusal(`${path} is not a backup, or is damaged or cut short.`);

async function* linesOf(path: string): AsyncGenerator<string> {
  const text = createGunzip();
  pipeline(createReadStream(path), text).catch(() => {}); // The same error reaches the loop.
  try {
    // Not readline, which also splits at U+2028, and JSON may hold that.
    let unfinished = '';
    for await (const chunk of text.setEncoding('utf8') as AsyncIterable<string>) {
      const lines = chunk.split('\n');
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop()!;
      yield* lines;
    }
    if (unfinished) yield unfinished;
  } catch (error) {
    throw 'syscall' in (error as Error) ? error : damaged(path);
  } finally {
    text.destroy();
  }
}

export async function readHeader(path: string): Promise<BackupHeader> {
  for await (const line of linesOf(path)) {
    if (!line.startsWith(`{"format":"${FORMAT}"`)) break;
    const header = JSON.parse(line) as BackupHeader;
    if (header.version !== VERSION)
      throw new Refusal(`${path} is from a newer release. Install that release.`);
    return header;
  }
  throw damaged(path);
}

/** Batches of one table's rows, as JSON. Throws at the end if the file was not whole. */
export async function* readRows(path: string): AsyncGenerator<[table: string, rows: string[]]> {
  let [table, batch, last] = ['', [] as string[], ''];
  for await (const line of linesOf(path)) {
    const isHeader = last === '';
    last = line.split(' ', 1)[0]!;
    if (isHeader) continue;
    if (last !== 'end' && !TABLES.includes(last)) throw damaged(path);
    if (batch.length && (last !== table || batch.length === 500)) {
      yield [table, batch];
      batch = [];
    }
    table = last;
    if (last !== 'end') batch.push(line.slice(table.length + 1));
  }
  if (last !== 'end') throw damaged(path);
}
