import type { Database } from '../../../adapters/database.ts';
import { inField, notFound } from '../../base/refusal.ts';
import type { Roles } from '../members/roles.ts';
import type { Audit } from '../records/audit.ts';
import type { CatalogCache } from './catalog.ts';
import { CLAIM_SET_JSON, type ClaimSet, OFFLINE, parseClaims, SIGN_IN_SCOPES } from './claim-set.ts';
import type { Clients } from './clients.ts';
import { rolesLetIn } from './permissions.ts';

interface Needs {
  db: Database;
  audit: Audit;
  catalog: CatalogCache;
  clients: Clients;
  roles: Roles;
}

/** ClaimSets as stored. Add and change one through `AppChanges`, which also sees to tokens. */
export class ClaimSets {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async add(roleText: string, json: string, clientText?: string): Promise<ClaimSet> {
    const { db, audit, roles, clients } = this.#use;
    const claims = inField('claims', () => parseClaims(json));
    const { name: role } = await roles.get(roleText);
    const clientId = clientText === undefined ? undefined : (await clients.get(clientText)).id;
    return audit.change('claimset.added', { clientId, detail: { role, claims } }, async () => {
      const row = await db.row<{ added: ClaimSet }>(
        `insert into claim_sets (role, client_id, claims) values ($1, $2, $3) returning ${CLAIM_SET_JSON} as added`,
        [role, clientId, JSON.stringify(claims)],
      );
      return row!.added;
    });
  }

  update(id: number, json: string): Promise<ClaimSet> {
    const claims = JSON.stringify(inField('claims', () => parseClaims(json)));
    return this.#alter('claimset.changed', id, 'update claim_sets set claims = $2 where id = $1', claims);
  }

  /** Makes these the roles with `openid` in this client's own ClaimSets. Other scopes and claims stay. */
  async letInOnly(clientId: string, typed: string[]): Promise<void> {
    const roles: string[] = [];
    for (const text of typed) roles.push((await this.#use.roles.get(text)).name);
    const { claimSets } = await this.#use.catalog.current();
    const opening = claimSets.filter(
      (set) => set.clientId === clientId && set.claims.scope?.includes('openid'),
    );
    for (const role of new Set(roles)) {
      if (!opening.some((set) => set.role === role))
        await this.add(role, JSON.stringify({ scope: SIGN_IN_SCOPES }), clientId);
    }
    for (const { id, claims } of opening.filter((set) => !roles.includes(set.role))) {
      if (JSON.stringify(claims) === JSON.stringify({ scope: SIGN_IN_SCOPES })) await this.remove(id);
      else
        await this.update(
          id,
          JSON.stringify({ ...claims, scope: claims.scope!.filter((scope) => scope !== 'openid') }),
        );
    }
    if ((await this.#use.clients.get(clientId)).offline) await this.followOffline(clientId);
  }

  /** In this client's own ClaimSets, gives offline_access to the roles that may use it, or to none. */
  async followOffline(clientId: string): Promise<void> {
    const client = await this.#use.clients.get(clientId);
    const { claimSets } = await this.#use.catalog.current();
    const roles = client.offline ? rolesLetIn(client, claimSets) : [];
    const giving = claimSets.filter(
      (set) => set.clientId === clientId && set.claims.scope?.includes(OFFLINE),
    );
    for (const role of roles) {
      if (!giving.some((set) => set.role === role))
        await this.add(role, JSON.stringify({ scope: [OFFLINE] }), clientId);
    }
    for (const { id, claims } of giving.filter((set) => !roles.includes(set.role))) {
      const scope = claims.scope!.filter((name) => name !== OFFLINE);
      if (!scope.length && Object.keys(claims).length === 1) await this.remove(id);
      else await this.update(id, JSON.stringify({ ...claims, scope }));
    }
  }

  remove(id: number): Promise<ClaimSet> {
    return this.#alter('claimset.deleted', id, 'delete from claim_sets where id = $1');
  }

  #alter(event: string, id: number, sql: string, ...values: unknown[]): Promise<ClaimSet> {
    const { db, audit } = this.#use;
    return db.transaction(async () => {
      const row =
        Number.isInteger(id) && Math.abs(id) < 2 ** 31
          ? await db.row<{ altered: ClaimSet }>(`${sql} returning ${CLAIM_SET_JSON} as altered`, [
              id,
              ...values,
            ])
          : undefined;
      if (!row) throw notFound('There is no such ClaimSet.');
      const { role, claims, clientId } = row.altered;
      await audit.record(event, { clientId: clientId ?? undefined, detail: { role, claims } });
      return row.altered;
    });
  }
}
