// What the lowest room stands on.
import type { Logger } from 'pino';
import type { Database } from '../../adapters/database.ts';
import { Languages } from '../../adapters/languages.ts';
import { OidcStore } from '../../adapters/oidc-store.ts';
import type { Vault } from '../../adapters/vault.ts';
import { Acting } from '../base/acting.ts';
import type { Clock } from '../base/clock.ts';
import type { Config } from '../config/index.ts';

export interface Foundations {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  log: Logger;
}

export interface Ground extends Foundations {
  acting: Acting;
  languages: Languages;
  oidcStore: OidcStore;
}

export function wireGround(foundations: Foundations): Ground {
  const { config, db, clock, vault } = foundations;
  return {
    ...foundations,
    acting: new Acting(),
    languages: new Languages(config.defaultLanguage),
    oidcStore: new OidcStore({ db, clock, vault }),
  };
}
