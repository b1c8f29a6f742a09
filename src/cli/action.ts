import type { Command } from 'commander';
import { printable, printableLine } from '../base/text.ts';
import { readEnvFile, type Warn } from '../config/env-file.ts';
import { type Config, type Environment, parseTimeZone, readConfig, settingsFrom } from '../config/index.ts';
import { configWarnings, environmentWarnings } from '../config/warnings.ts';
import { openSystems } from '../server/open-systems.ts';
import type { Systems } from '../systems/index.ts';

/** What a command has to say, to a program and to a person. */
export interface Outcome {
  json: unknown;
  text: string;
}

const warned = new Set<string>();

/** To standard error, which leaves JSON output whole. */
export function printWarning(warning: string): void {
  if (!warned.has(warning)) console.error(`Warning: ${printableLine(warning)}`);
  warned.add(warning);
}

export function environment(warn: Warn = printWarning): Environment {
  const env = { ...readEnvFile('.env', warn), ...process.env };
  for (const warning of environmentWarnings(process.env, env)) warn(warning);
  const zone = settingsFrom(env)('TZ', parseTimeZone);
  if (zone) process.env.TZ = zone;
  return env;
}

export function loadConfig(warn: Warn = printWarning): Config {
  const env = environment(warn);
  const config = readConfig(env);
  for (const warning of configWarnings(config, env)) warn(warning);
  return config;
}

export function report(command: Command, { json, text }: Outcome): void {
  const output = command.optsWithGlobals().json ? JSON.stringify(json, null, 2) : text;
  process.stdout.write(printable(`${output}\n`));
}

/** A command's action, run against the same systems as the pages and the API. */
export function withSystems<Arguments extends unknown[]>(
  act: (systems: Systems, ...args: Arguments) => Promise<Outcome>,
): (this: Command, ...args: Arguments) => Promise<void> {
  return async function action(...args) {
    const { value: systems, close } = await openSystems(loadConfig());
    try {
      report(this, await systems.acting.as({ actor: 'terminal' }, () => act(systems, ...args)));
    } finally {
      await close();
    }
  };
}

/** For an option that can be given several times. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function table(heading: string[], rows: unknown[][]): string {
  if (!rows.length) return 'None yet.';
  const lines = [
    heading,
    ...rows.map((row) =>
      row.map((cell) => (cell === null || cell === undefined ? '' : printableLine(`${cell as string}`))),
    ),
  ];
  const widths = heading.map((_, column) =>
    lines.reduce((width, line) => Math.max(width, line[column]!.length), 0),
  );
  return lines
    .map((line) =>
      line
        .map((cell, column) => cell.padEnd(widths[column]!))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** Resolves at Ctrl-C or SIGTERM. Repeats are ignored, because npm and the terminal each send one. */
export function untilStopped(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve());
  });
}
