import type { Database } from '../../../adapters/database.ts';
import { Refusal } from '../../base/refusal.ts';
import { LOOPBACK_HOSTS } from '../../base/uris.ts';
import type { Config } from '../../config/index.ts';
import type { CatalogCache } from '../apps/catalog.ts';
import type { ClaimSets } from '../apps/claim-sets.ts';
import type { ClaimSet } from '../apps/claim-set.ts';
import type { ClientInput } from '../apps/client-settings.ts';
import type { Clients } from '../apps/clients.ts';
import type { Client, SavedClient } from '../apps/client.ts';
import type { RowChange } from '../apps/role-rows.ts';
import type { Grants } from './grants.ts';

interface Needs {
  config: Config;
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
      await this.#checkOwnHost(saved.client);
      await claimSets.letInOnly(saved.client.id, roles);
      return saved;
    });
  }

  async update(id: string, input: ClientInput, how?: { newSecret: boolean }): Promise<SavedClient> {
    const { clients, claimSets } = this.#use;
    return this.#settling((await clients.get(id)).id, async () => {
      const before = await clients.get(id);
      const saved = await this.#updateSettings(before, input, how);
      // An unticked box leaves ClaimSets written by hand alone. An outright --no-offline does not.
      if (saved.client.offline || before.offline || input.offline === false)
        await claimSets.followOffline(before.id);
      return saved;
    });
  }

  /** An app's page: its settings and the changed rows of its roles. What was not changed is not rewritten. */
  updateWithRows(clientId: string, input: ClientInput, changes: RowChange[]): Promise<SavedClient> {
    const { clients, claimSets } = this.#use;
    return this.#settling(clientId, async () => {
      const before = await clients.get(clientId);
      const saved = await this.#updateSettings(before, input);
      for (const change of changes) await claimSets.changeRow(clientId, change);
      const { offline } = saved.client;
      if (offline !== before.offline || (offline && changes.some(({ signIn }) => signIn !== undefined)))
        await claimSets.followOffline(clientId);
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

  async #updateSettings(
    before: Client,
    input: ClientInput,
    how?: { newSecret: boolean },
  ): Promise<SavedClient> {
    const saved = await this.#use.clients.update(before.id, input, how);
    if (saved.client.homeUrl !== before.homeUrl) await this.#checkOwnHost(saved.client);
    await this.#use.grants.followClient(before.id, before, saved.client);
    return saved;
  }

  /** Browsers send a host's cookies to every port and path on it, so apps that shared one could use each other's. */
  async #checkOwnHost({ id, protocol, homeUrl }: Client): Promise<void> {
    if (protocol !== 'forward-auth') return;
    const { config, db, catalog } = this.#use;
    const { hostname } = new URL(homeUrl!);
    if (LOOPBACK_HOSTS.includes(hostname)) return;
    // It is printed in a proxy's settings.
    if (!/^([\w.-]+|\[.+\])$/.test(hostname))
      throw new Refusal(`"${hostname}" is not a host name.`, { field: 'homeUrl' });
    await db.lock('clients');
    const others = [...(await catalog.current()).clients.values()]
      .filter((other) => other.protocol === protocol && other.id !== id)
      .map((other) => other.homeUrl!);
    if ([config.issuer, ...others].some((url) => new URL(url).hostname === hostname))
      throw new Refusal(
        `The portal or another forward-auth app is at ${hostname}. Give this app a host name of its own: another port or path would share their cookies.`,
        { field: 'homeUrl' },
      );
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
