import type { Database } from '../../../adapters/database.ts';
import { type ImageName, type LookTexts, PLAIN_LOOK, type SiteLook } from '../../base/look.ts';
import { CLAIM_SET_JSON, type ClaimSet } from './claim-set.ts';
import { type Client, type StoredClient, toClient } from './client.ts';
import type { SigningKey, SigningKeys, StoredKey } from './signing-keys.ts';

/** The operator's configuration at one moment. Small, read on every request, and rarely changed. */
export interface Catalog {
  version: string;
  clients: Map<string, Client>;
  claimSets: ClaimSet[];
  keys: SigningKey[];
  look: SiteLook;
}

/** A column for the first read of a request, so that the version costs no round trip of its own. */
export const CATALOG_VERSION = '(select version from catalog_version) as catalog_version';

interface Row {
  version: string;
  clients: StoredClient[];
  claimSets: ClaimSet[];
  keys: StoredKey[];
  texts: LookTexts | null;
  images: [clientId: string | null, image: ImageName][];
}

interface Needs {
  db: Database;
  signingKeys: SigningKeys;
}

/** Triggers renew a version with every change, so a copy is never stale, whoever made the change. */
export class CatalogCache {
  readonly #use: Needs;
  #copy?: Catalog;
  /** By the version that was seen, so that simultaneous requests wait for one load. */
  readonly #loading = new Map<string, Promise<Catalog>>();

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Perhaps stale: only for what may be, such as how a page looks. */
  get lastSeen(): Catalog | undefined {
    return this.#copy;
  }

  /** `seen` is a `CATALOG_VERSION` that this same request has just read, which saves asking again. */
  async current(seen?: string): Promise<Catalog> {
    const { db } = this.#use;
    const version =
      seen ?? (await db.hotRow<{ version: string }>('select version from catalog_version'))!.version;
    if (this.#copy?.version === version) return this.#copy;
    // A transaction may see what nobody else can.
    if (db.inTransaction) return this.#load();
    if (!this.#loading.has(version))
      this.#loading.set(
        version,
        this.#load().finally(() => this.#loading.delete(version)),
      );
    return (this.#copy = await this.#loading.get(version)!);
  }

  async #load(): Promise<Catalog> {
    const { version, clients, claimSets, keys, texts, images } = (await this.#use.db.row<Row>(
      `select version,
         array(select to_json(clients) from clients order by id) as clients,
         array(select ${CLAIM_SET_JSON} from claim_sets order by id) as claim_sets,
         array(select to_json(signing_keys) from signing_keys order by signs_from desc) as keys,
         (select to_jsonb(look) - 'only_row' from look) as texts,
         array(select json_build_array(client_id, json_build_object('hash', hash, 'type', type)) from images) as images
       from catalog_version`,
    ))!;
    return {
      version,
      clients: new Map(clients.map((stored) => [stored.id, toClient(stored)])),
      claimSets,
      keys: keys.map((stored) => this.#use.signingKeys.open(stored)),
      look: {
        ...PLAIN_LOOK,
        ...texts,
        logo: images.find(([id]) => id === null)?.[1] ?? null,
        icons: new Map(images.flatMap(([id, image]) => (id === null ? [] : [[id, image]]))),
      },
    };
  }
}
