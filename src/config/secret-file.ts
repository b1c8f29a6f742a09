import { readFileSync, statSync } from 'node:fs';
import { describeFileError } from '../base/file-errors.ts';
import { Refusal } from '../base/refusal.ts';
import { decodeFile, UNREADABLE } from '../base/text-file.ts';
import { parsePath } from './paths.ts';

const MAX_BYTES = 64 * 1024;

/** The value in a NAME_FILE. A path that leads nowhere is not repeated: it may be the secret itself. */
export function readSecretFile(typed: string): string {
  const path = parsePath(typed);
  let bytes: Buffer;
  try {
    const stats = statSync(path);
    if (!stats.isFile())
      throw new Refusal(`${path} is not a file. Docker makes a folder when the file to mount is missing.`);
    if (stats.size > MAX_BYTES)
      throw new Refusal(`${path} is larger than 64 kB. It should hold only the value.`);
    bytes = readFileSync(path);
  } catch (error) {
    if (error instanceof Refusal) throw error;
    if ((error as NodeJS.ErrnoException).code === 'EACCES')
      throw new Refusal(describeFileError(error as Error));
    throw new Refusal('There is no file at that path. Set it to the path of a file that holds the value.');
  }
  const text = decodeFile(bytes).text.trim();
  if (!text) throw new Refusal(`${path} is empty. Put the value in it.`);
  if (text.includes('\n') || text.includes(UNREADABLE))
    throw new Refusal(`${path} should hold only the value, as one line of text.`);
  return text;
}
