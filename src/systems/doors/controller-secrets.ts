import type { Acting } from '../../base/acting.ts';
import { matchesHash } from '../../base/secrets.ts';
import type { RefusedRequests } from '../access/refused-requests.ts';
import type { CatalogCache } from '../apps/catalog.ts';
import type { ClaimSet } from '../apps/claim-set.ts';
import type { Client } from '../apps/client.ts';
import type { Audit } from '../records/audit.ts';
import type { RateLimits } from '../records/rate-limits.ts';

/** A controller that has shown its secret, and the rules of that moment. */
export interface Caller {
  client: Client;
  claimSets: ClaimSet[];
}

interface Needs {
  acting: Acting;
  audit: Audit;
  catalog: CatalogCache;
  rateLimits: RateLimits;
  refusedRequests: RefusedRequests;
}

export class ControllerSecrets {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** The right secret is never held back: anyone on the building's network could otherwise lock the door. */
  async authenticate(id: string, secret: string): Promise<Caller | undefined> {
    const { acting, audit, catalog, rateLimits, refusedRequests } = this.#use;
    const { clients, claimSets } = await catalog.current();
    const client = clients.get(id);
    if (client?.protocol !== 'controller') return undefined;
    if (matchesHash(secret, client.secretHash)) {
      acting.origin.actor = `client:${id}`;
      return { client, claimSets };
    }
    refusedRequests.note(id, 'secret');
    await rateLimits.spend('client-secrets', `${id} ${rateLimits.network}`);
    await audit.record('client.secret.refused', { clientId: id });
    return undefined;
  }
}
