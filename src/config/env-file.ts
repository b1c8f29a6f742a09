import { existsSync, readFileSync, statSync } from 'node:fs';
import { parse } from 'dotenv';
import { Refusal } from '../base/refusal.ts';
import { decodeFile, UNREADABLE } from '../base/text-file.ts';
import type { Environment } from './index.ts';
import { likelySetting, SETTING_NAMES } from './names.ts';

const MAX_BYTES = 64 * 1024;

export type Warn = (warning: string) => void;

/** dotenv cuts a value at any #, which would silently shorten a password. So a first word with one is quoted. */
const WORD_WITH_HASH = /^([^=]*=\s*)([^\s"'`#]+#[^\s']*)/;
/** A value with no quotes around the whole of it, up to a comment. */
const UNQUOTED = /^[^=:]*=\s*((?:"[^"]*"|'[^']*')\s*<[^>]*>|(?![\s"'`#]).+?)(?:\s+#.*)?$/;

/** Whether the comment after an unquoted value may be the rest of it. */
function isCut(line: string, name: string, value: string): boolean {
  const typed = line.replace(/^[^=:]*[=:]\s*/, '');
  const rest = !/^["'`]/.test(typed) && typed.startsWith(value) ? typed.slice(value.length) : '';
  if (value && rest.startsWith('#')) return true;
  return /^\s*#([^\s#]|\s*\d+\b)/.test(rest) && !/PORT$|_TTL$/.test(name);
}

function readLine(line: string, where: string, warn: Warn): [name: string, value: string] {
  if (line.includes(UNREADABLE)) throw new Refusal(`${where} is not UTF-8. Save the file as UTF-8.`);
  const [entry] = Object.entries(parse(line.replace(WORD_WITH_HASH, "$1'$2'")));
  if (!entry) throw new Refusal(`${where}: write each setting as NAME=value.`);
  const name = entry[0].toUpperCase();
  const unclosed = /^(["']).*(?<!\1)$/.test(entry[1]);
  const value = unclosed ? UNQUOTED.exec(line)?.[1] : entry[1];
  // Base64 on a line of its own reads as a name, and may be a secret.
  const shown = /^([A-Z_.-]{1,40}|[a-z_.-]{1,40})\d?$/.test(entry[0]) || likelySetting(name) ? name : 'this';
  if (value === undefined) throw new Refusal(`${where}: the quote around ${shown} is not closed.`);

  if (!SETTING_NAMES.includes(name)) {
    const likely = likelySetting(name);
    const advice = likely
      ? `Did you mean ${likely}?`
      : 'If it is for Node or another program, set it in the environment.';
    warn(`${where}: ${shown} is not a setting, and is ignored. ${advice}`);
  } else if (isCut(line, name, value)) {
    warn(
      `${where}: ${name} is cut at the #, which starts a comment. To keep all of it, put the value in quotes.`,
    );
  } else if (/\$\{(?!HOME\})\w+\}|\$\(.+\)/.test(value)) {
    warn(`${where}: ${name} is taken as written: \${…} and $(…) are not filled in. Write the value itself.`);
  }
  return [name, value];
}

/** The settings in a .env file, if there is one. A line that says nothing usable is an error, not skipped. */
export function readEnvFile(path: string, warn: Warn = () => {}): Environment {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) {
    if (existsSync(`${path}.txt`)) warn(`${path}.txt is not read. Rename it to ${path}.`);
    return {};
  }
  if (stats.isDirectory())
    throw new Refusal(
      `${path} is a folder, as Docker makes when the file to mount is missing. Replace it with a file.`,
    );
  if (stats.size > MAX_BYTES)
    throw new Refusal(`${path} is larger than 64 kB. It should hold only NAME=value lines.`);

  const settings: Environment = {};
  const lines = decodeFile(readFileSync(path)).text.split('\n');
  for (const [index, typed] of lines.entries()) {
    const line = typed.trim().replace(/^([^=]*=\s*)[“”‘](.*)[“”’]$/, '$1"$2"');
    if (!line || line.startsWith('#')) continue;
    const where = `${path}, line ${index + 1}`;
    const [name, value] = readLine(line, where, warn);
    if (SETTING_NAMES.includes(name) && (settings[name] ?? value) !== value)
      warn(`${where}: ${name} is set twice, and the later one counts. Remove the other.`);
    settings[name] = value;
  }
  return settings;
}
