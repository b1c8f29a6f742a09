import { asked, type Database } from '../../../adapters/database.ts';
import { CLAIM_SET_JSON, type ClaimSet } from './claim-set.ts';
import { type Client, type StoredClient, toClient } from './client.ts';
import type { SigningKey, SigningKeys, StoredKey } from './signing-keys.ts';

/** The operator's configuration at one moment. Small, read on every request, and rarely changed. */
export interface Catalog {
  version: string;
  clients: Map<string, Client>;
  claimSets: ClaimSet[];
  keys: SigningKey[];
}

interface Row {
  version: string;
  clients: StoredClient[];
  claimSets: ClaimSet[];
  keys: StoredKey[];
}

interface Needs {
  db: Database;
  signingKeys: SigningKeys;
}

/** Triggers renew a version with every change, so a copy is never stale, whoever made the change. */
export class CatalogCache {
  readonly #use: Needs;
  #copy?: Catalog;

  constructor(use: Needs) {
    this.#use = use;
  }

  async current(): Promise<Catalog> {
    const row = await this.#use.db.together<{ version: string }>(
      `select caller, (select version from catalog_version) from ${asked()}`,
    );
    if (this.#copy && this.#copy.version === row?.version) return this.#copy;
    return (this.#copy = await this.#load());
  }

  async #load(): Promise<Catalog> {
    const { version, clients, claimSets, keys } = (await this.#use.db.row<Row>(
      `select version,
         array(select to_json(clients) from clients order by id) as clients,
         array(select ${CLAIM_SET_JSON} from claim_sets order by id) as claim_sets,
         array(select to_json(signing_keys) from signing_keys order by signs_from desc) as keys
       from catalog_version`,
    ))!;
    return {
      version,
      clients: new Map(clients.map((stored) => [stored.id, toClient(stored)])),
      claimSets,
      keys: keys.map((stored) => this.#use.signingKeys.open(stored)),
    };
  }
}
