import { existsSync, readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { DatabaseUnavailable } from '../../adapters/database.ts';
import { describeFileError } from '../base/file-errors.ts';
import { Refusal } from '../base/refusal.ts';
import { printable } from '../base/text.ts';
import { backupCommands } from './backup.ts';
import { clientCommands } from './client.ts';
import { doctorCommands } from './doctor/index.ts';
import { explainCommands } from './explain.ts';
import { fieldCommands } from './field.ts';
import { joiningCommands } from './joining.ts';
import { stationCommands } from './keyfob-station.ts';
import { keyCommands } from './keys.ts';
import { memberCommands } from './member.ts';
import { roleCommands } from './role.ts';
import { serveCommands } from './serve.ts';
import { siteCommands } from './site.ts';

/** A reader may leave early, as `head` does. Any other failure loses output, and console.log would hide it. */
function watchOutput(): void {
  process.stderr.on('error', () => {});
  process.stdout.on('error', ({ code, message }: NodeJS.ErrnoException) => {
    if (code === 'EPIPE') return;
    console.error(`Could not write the output: ${message}`);
    process.once('exit', () => (process.exitCode = 1));
  });
}

function version(): string {
  // Compiled, this file is one folder deeper.
  const file = ['../../package.json', '../../../package.json']
    .map((path) => new URL(path, import.meta.url))
    .find(existsSync)!;
  return (JSON.parse(readFileSync(file, 'utf8')) as { version: string }).version;
}

/** Runs the `portal` command, and returns its exit code. */
export async function runCommand(argv: string[]): Promise<number> {
  watchOutput();
  const program = new Command('portal')
    .description(
      'A passwordless member portal and OpenID Connect provider.\nSettings come from the environment or ./.env. Commands work whether or not the server is running.',
    )
    .option('--json', 'print only JSON')
    .version(
      argv.includes('--json') ? JSON.stringify({ version: version() }) : version(),
      '-V, --version',
      'print the version',
    )
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(printable(text)) })
    .showHelpAfterError('Add --help to see how to use this command.')
    .exitOverride();
  for (const addTo of [
    serveCommands,
    memberCommands,
    joiningCommands,
    fieldCommands,
    roleCommands,
    clientCommands,
    explainCommands,
    siteCommands,
    keyCommands,
    backupCommands,
    doctorCommands,
    stationCommands,
  ])
    addTo(program);

  try {
    await program.parseAsync(argv);
    return Number(process.exitCode ?? 0);
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode === 0) return 0;
    const expected =
      error instanceof Refusal || error instanceof DatabaseUnavailable || error instanceof CommanderError;
    const fileProblem = error instanceof Error && 'syscall' in error;
    if (!expected && !fileProblem) throw error;
    const message = describeFileError(error);
    if (argv.includes('--json')) console.log(printable(JSON.stringify({ error: message })));
    if (!(error instanceof CommanderError)) console.error(printable(message));
    return 1;
  }
}
