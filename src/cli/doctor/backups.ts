import { BackupFolder } from '../../../adapters/backups/backup-folder.ts';
import { formatTime } from '../../base/time-text.ts';
import type { Config } from '../../config/index.ts';
import type { Finding } from './finding.ts';

/** Reads only the folder, so it also answers when the database will not open. */
export async function checkBackups(config: Config): Promise<Finding> {
  const { folder, files, problem } = await new BackupFolder(config.dataDir).status(new Date());
  const kept = files[0]
    ? `${files.length} in ${folder}, the latest from ${formatTime(files[0].created)}. They stay on this machine: copy them elsewhere.`
    : `Their folder is ${folder}.`;
  return problem ? ['warn', `${problem} ${kept}`] : ['ok', kept];
}
