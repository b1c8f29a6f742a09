import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { dirname, resolve, sep } from 'node:path';

function userName(uid: number): string {
  const { status, stdout } = spawnSync('id', ['-nu', String(uid)], { encoding: 'utf8', timeout: 2000 });
  return status === 0 ? stdout.trim() : String(uid);
}

/** Who owns this path or, if it is missing or out of reach, the nearest folder above it. */
export function nearestOwner(path: string): { path: string; uid: number; name: string } {
  try {
    const { uid } = statSync(path);
    return { path, uid, name: uid ? userName(uid) : 'root' };
  } catch (error) {
    if (dirname(path) === path) throw error;
    return nearestOwner(dirname(path));
  }
}

/** An error's message, with the owner and the fix where permission was denied. `ours` is a folder to own whole. */
export function describeFileError(error: Error, ours?: string): string {
  const { code, path, message, syscall } = error as NodeJS.ErrnoException;
  if (path && code === 'ENOENT' && !syscall?.startsWith('spawn'))
    return `There is no file or folder at ${resolve(path)}.`;
  if (!path || (code !== 'EACCES' && code !== 'EPERM')) return message;
  const owner = nearestOwner(resolve(path));
  const uid = process.geteuid?.() ?? 0;
  const me = userName(uid);
  if (owner.uid === uid)
    return `Permission denied: ${owner.path} is closed to its owner, ${me}. Run \`chmod u+rwX ${owner.path}\`.`;
  const cause = `Permission denied: ${owner.path} belongs to ${owner.name}, and this runs as ${me}.`;
  if (!ours) return `${cause} Give ${me} access to it.`;
  if (!`${owner.path}${sep}`.startsWith(`${ours}${sep}`))
    return `${cause} Run \`sudo install -d -m 700 -o ${me} ${ours}\`, or choose a folder that this user can write to.`;
  return `${cause} Run every command as the portal's user. If that is ${me}, run \`sudo chown -R ${me} ${ours}\`.`;
}
