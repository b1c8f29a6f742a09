import { readFileSync, statSync } from 'node:fs';
import { parse } from 'dotenv';
import type { Environment } from './config.ts';
import { Refusal } from './systems/refusal.ts';
import { decodeFile, UNREADABLE } from './systems/text-file.ts';

const MAX_BYTES = 64 * 1024;

/** The settings in a .env file, if there is one. A line that says nothing usable is an error, not skipped. */
export function readEnvFile(path: string): Environment {
  const size = statSync(path, { throwIfNoEntry: false })?.size;
  if (size === undefined) return {};
  if (size > MAX_BYTES)
    throw new Refusal(`${path} is larger than 64 kB. It should hold only NAME=value lines.`);

  const settings: Environment = {};
  const lines = decodeFile(readFileSync(path)).text.split('\n');
  for (const [index, typed] of lines.entries()) {
    const line = typed.trim().replace(/^([^=]*=\s*)[“”‘](.*)[“”’]$/, '$1"$2"');
    if (!line || line.startsWith('#')) continue;
    const where = `${path}, line ${index + 1}`;
    if (line.includes(UNREADABLE)) throw new Refusal(`${where} is not UTF-8. Save the file as UTF-8.`);
    // dotenv cuts a value at any #, which would silently shorten a password.
    const [entry] = Object.entries(parse(line.replace(/^([^=]*=\s*)([^\s"'`#]+#[^\s']*)/, "$1'$2'")));
    if (!entry) throw new Refusal(`${where}: write each setting as NAME=value.`);
    const name = entry[0].toUpperCase();
    if (/^(["']).*(?<!\1)$/.test(entry[1]))
      throw new Refusal(`${where}: the quote around ${name} is not closed.`);
    settings[name] = entry[1];
  }
  return settings;
}
