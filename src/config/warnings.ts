// Settings that can be used as they are, but are unlikely to be what was meant.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { nearestOwner } from '../base/file-errors.ts';
import type { Config, Environment } from './index.ts';
import { misspeltSetting, SETTING_NAMES } from './names.ts';
import { isLiteralHome } from './paths.ts';

/** Most of a process's environment is for other programs, so only a near miss of an unset setting counts. */
export function* environmentWarnings(own: Environment, all: Environment): Generator<string> {
  for (const name of Object.keys(own)) {
    if (name.length < 7 || SETTING_NAMES.includes(name)) continue;
    const likely = misspeltSetting(name.toUpperCase());
    if (likely && !all[likely]) yield `${name} is not a setting, and is ignored. Did you mean ${likely}?`;
  }
}

export function* configWarnings(config: Config, env: Environment): Generator<string> {
  const { dataDir } = config;
  if (isLiteralHome(env.DATA_DIR?.trim() ?? ''))
    yield `DATA_DIR: Using ${dataDir}, which exists, and not your home folder. To use that, stop the portal and move the data there.`;
  if (env.DATABASE_URL_FILE && existsSync(join(dataDir, 'postgres')))
    yield `DATABASE_URL_FILE: The embedded database in ${join(dataDir, 'postgres')} is not used. If your members are in it, back it up without this setting and restore with it. Then move that folder away.`;
  const generatedKey = join(dataDir, 'secret-key');
  if (
    env.SECRET_KEY_FILE &&
    env.SECRET_KEY_FILE !== generatedKey &&
    existsSync(generatedKey) &&
    !config.previousSecretKey
  )
    yield `SECRET_KEY_FILE: The key in ${generatedKey} is not used. If the database was set up with it, start once with PREVIOUS_SECRET_KEY_FILE=${generatedKey}. Then move that file away.`;
  if (env.METRICS_HOST && !config.metrics)
    yield 'METRICS_HOST: There are no metrics until METRICS_PORT is set too.';
  if (process.getuid?.() === 0 && !(config.databaseUrl && config.secretKey)) {
    const owner = nearestOwner(dataDir);
    if (owner.uid !== 0)
      yield `DATA_DIR: This runs as root, but ${owner.path} belongs to ${owner.name}, who cannot read what root makes there. Run it with \`sudo -u ${owner.name}\`.`;
  }
}

/** For the server and the doctor. Other commands do not depend on these. */
export function* servingWarnings({ local, trustedProxies, host }: Config): Generator<string> {
  if (!local && !trustedProxies.length)
    yield "TRUSTED_PROXIES: It is not set, so every visitor looks like the proxy, and shares its limits. Set it to the proxy's address, such as 127.0.0.1.";
  if (local && trustedProxies.length && host !== '127.0.0.1')
    yield 'ISSUER: It is on localhost, so links will not work through the proxy. Set it to the address that members open.';
}
