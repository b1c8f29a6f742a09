// `node scripts/messages.js` prints a language file to fill in: every message that the source marks.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../', import.meta.url));
const MARKED = /(?<![\w.#])(?:msg|t|html)\(\s*(?:'((?:[^'\\\n]|\\.)*)'|"((?:[^"\\\n]|\\.)*)")/g;

export function markedMessages() {
  const files = ['src', 'interactions', 'adapters', 'views'].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true })
      .filter((name) => /\.(ts|ejs)$/.test(name))
      .map((name) => join(ROOT, folder, name)),
  );
  const found = files.sort().flatMap((file) => [...readFileSync(file, 'utf8').matchAll(MARKED)]);
  return [...new Set(found.map(([, single, double]) => (single ?? double).replace(/\\(.)/g, '$1')))];
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  console.log(JSON.stringify(Object.fromEntries(markedMessages().map((english) => [english, ''])), null, 2));
