// A process id in a file proves nothing: the file may be a copy, or older than the last boot.
// Postgres works in its data folder, so the system can say which folder a server belongs to.
import { execFile, type ExecFileException } from 'node:child_process';
import type { BigIntStats } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { Refusal } from '../../src/base/refusal.ts';

const identity = ({ dev, ino }: BigIntStats): string => `${dev}:${ino}`;

const identityOf = async (path: string): Promise<string> => identity(await stat(path, { bigint: true }));

/** What a program prints. Status 1 means that it found nothing; any other failure leaves us not knowing. */
async function ask(program: string, args: string[], user?: { uid: number; gid: number }): Promise<string> {
  const env = { PATH: '/usr/sbin:/usr/bin:/sbin:/bin', LC_ALL: 'C' };
  try {
    const options = { ...user, env, cwd: '/', timeout: 5000, killSignal: 'SIGKILL' as const };
    return (await promisify(execFile)(program, args, options)).stdout;
  } catch (error) {
    const { code, message } = error as ExecFileException;
    if (code === 1) return '';
    throw new Refusal(`Could not find out whether the embedded Postgres is running: ${message}`);
  }
}

async function askProc(pid: number, folder: string): Promise<boolean> {
  const command = await readFile(`/proc/${pid}/cmdline`, 'utf8').catch(unlessGone);
  if (!/^([^\0]*\/)?postgres\0/.test(command ?? '')) return false;
  const ours = await stat(folder, { bigint: true });
  const theirs = await identityOf(`/proc/${pid}/cwd`).catch(async (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EACCES' || process.getuid?.() !== 0) return unlessGone(error);
    // In a container, root may not look into another user's process. The folder's owner may, if it is theirs.
    const owner = { uid: Number(ours.uid), gid: Number(ours.gid) };
    return (await ask('stat', ['-Lc', '%d:%i', `/proc/${pid}/cwd`], owner)).trim();
  });
  return theirs === identity(ours);
}

/** A process that has ended, or that is another user's, is not our server. */
function unlessGone(error: NodeJS.ErrnoException): undefined {
  if (!['ENOENT', 'ESRCH', 'EACCES', 'EPERM'].includes(error.code ?? '')) throw error;
}

/** For macOS, which has no /proc. */
export async function askLsof(pid: number, folder: string): Promise<boolean> {
  const fields = (await ask('lsof', ['-a', '-p', String(pid), '-d', 'cwd', '-FcDi'])).split('\n');
  const field = (letter: string): string | undefined =>
    fields.find((line) => line.startsWith(letter))?.slice(1);
  const [device, inode] = [field('D'), field('i')];
  if (field('c') !== 'postgres' || !device || !inode) return false;
  return `${BigInt(device)}:${inode}` === (await identityOf(folder));
}

/** Whether this process is a Postgres that is running on this very folder. */
export const isPostgresOn = process.platform === 'linux' ? askProc : askLsof;
