// What a controller keeps through a power cut: the list of fobs, and the taps that it has yet to send.
import { appendFileSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export interface List {
  etag?: string;
  fobs: { uid: string; until: string | null }[];
}

export interface Tap {
  id: string;
  uid: string;
  at: string;
  allow: boolean;
}

const MAX_UNSENT = 10_000;

// A record a line. The break comes first, so that a line cut short spoils only itself.
const line = (record: object): string => `\n${JSON.stringify(record)}`;

function readRecords<Item>(file: string): Item[] {
  return readFileSync(file, { encoding: 'utf8', flag: 'a+' })
    .split('\n')
    .flatMap((text) => {
      try {
        return [JSON.parse(text) as Item];
      } catch {
        return [];
      }
    });
}

/** A full or worn-out card must not stop the door. Memory holds everything until the next restart. */
function tryToSave(write: () => void): void {
  try {
    write();
  } catch (error) {
    console.error(`Cannot save: ${(error as Error).message}`);
  }
}

function replace(file: string, records: object[]): void {
  tryToSave(() => {
    writeFileSync(`${file}.new`, records.map(line).join(''), { flush: true });
    renameSync(`${file}.new`, file);
  });
}

export class Store {
  list: List;
  unsent: Tap[];
  readonly #listFile: string;
  readonly #tapsFile: string;

  constructor(folder: string) {
    // The list is enough to copy every fob on it.
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    this.#listFile = join(folder, 'list.json');
    this.#tapsFile = join(folder, 'taps.jsonl');
    this.list = readRecords<List>(this.#listFile)[0] ?? { fobs: [] };
    this.unsent = readRecords<Tap>(this.#tapsFile);
  }

  saveList(list: List): void {
    this.list = list;
    replace(this.#listFile, [list]);
  }

  addTap(tap: Tap): void {
    if (this.unsent.length >= MAX_UNSENT) return console.error('Too many unsent taps to keep this one.');
    this.unsent.push(tap);
    tryToSave(() => appendFileSync(this.#tapsFile, line(tap), { flush: true }));
  }

  forgetOldestTaps(count: number): void {
    this.unsent.splice(0, count);
    replace(this.#tapsFile, this.unsent);
  }
}
