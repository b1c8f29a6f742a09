import type { Database } from '../../../adapters/database.ts';
import type { CatalogCache } from '../apps/catalog.ts';
import type { ClaimSets } from '../apps/claim-sets.ts';
import type { ClaimSet } from '../apps/claim-set.ts';
import type { ClientInput } from '../apps/client-settings.ts';
import type { Clients } from '../apps/clients.ts';
import type { SavedClient } from '../apps/client.ts';
import type { Grants } from './grants.ts';

interface Needs {
  db: Database;
  catalog: CatalogCache;
  claimSets: ClaimSets;
  clients: Clients;
  grants: Grants;
}

/** Changes to apps and what roles allow there. Tokens that a change has ended stay ended when it is undone. */
export class AppChanges {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Each of `roles` is allowed to sign in to it, and to share profile and email. */
  add(
    id: string,
    input: ClientInput,
    roles: string[] = [],
    registered?: { secret?: string },
  ): Promise<SavedClient> {
    const { db, clients, claimSets } = this.#use;
    return db.transaction(async () => {
      const saved = await clients.add(id, input, registered);
      await claimSets.letInOnly(saved.client.id, roles);
      return saved;
    });
  }

  async update(id: string, input: ClientInput, how?: { newSecret: boolean }): Promise<SavedClient> {
    const { clients, claimSets, grants } = this.#use;
    return this.#settling((await clients.get(id)).id, async () => {
      const before = await clients.get(id);
      const saved = await clients.update(id, input, how);
      await grants.followClient(before.id, before, saved.client);
      // An unticked box leaves ClaimSets written by hand alone. An outright --no-offline does not.
      if (saved.client.offline || before.offline || input.offline === false)
        await claimSets.followOffline(before.id);
      return saved;
    });
  }

  letInOnly(clientId: string, roles: string[]): Promise<void> {
    return this.#settling(clientId, () => this.#use.claimSets.letInOnly(clientId, roles));
  }

  async addClaimSet(role: string, json: string, client?: string): Promise<ClaimSet> {
    const { clients, claimSets } = this.#use;
    const clientId = client === undefined ? undefined : (await clients.get(client)).id;
    return this.#settling(clientId, () => claimSets.add(role, json, clientId));
  }

  async updateClaimSet(id: number, json: string): Promise<ClaimSet> {
    const { catalog, claimSets } = this.#use;
    const before = (await catalog.current()).claimSets.find((set) => set.id === id);
    return this.#settling(before?.clientId, () => claimSets.update(id, json));
  }

  /** Without a client, the change is about all of them. */
  #settling<Result>(clientId: string | null | undefined, change: () => Promise<Result>): Promise<Result> {
    const { db, grants } = this.#use;
    return db.transaction(async () => {
      await db.lock('clients');
      await grants.settle({ clientId });
      return change();
    });
  }
}
