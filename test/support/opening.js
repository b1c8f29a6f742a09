import { readConfig } from '../../src/config/index.ts';
import { openSystems } from '../../src/server/open-systems.ts';
import { Refusal } from '../../src/base/refusal.ts';
import { scratchFolder } from './portal.js';

/** What the start says. */
export async function opening(url, env) {
  try {
    const config = readConfig({ DATABASE_URL: String(url), DATA_DIR: scratchFolder(), ...env });
    await (await openSystems(config)).close();
    return 'opens';
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return error.message;
  }
}
