import type { Database } from '../../../adapters/database.ts';
import { inField, notFound, Refusal } from '../../base/refusal.ts';
import type { Roles } from '../members/roles.ts';
import type { Audit } from '../records/audit.ts';
import type { CatalogCache } from './catalog.ts';
import { CLAIM_SET_JSON, type ClaimSet, parseClaims } from './claim-set.ts';
import type { Clients } from './clients.ts';
import { rolesLetIn } from './permissions.ts';
import { type Edit, groupEdits, groupsField, type RowChange, signInEdits, stayEdits } from './role-rows.ts';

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
    await this.#giveOnly(clientId, roles, signInEdits);
    if ((await this.#use.clients.get(clientId)).offline) await this.followOffline(clientId);
  }

  /** In this client's own ClaimSets, gives offline_access to the roles that may use it, or to none. */
  async followOffline(clientId: string): Promise<void> {
    const client = await this.#use.clients.get(clientId);
    const { claimSets } = await this.#use.catalog.current();
    await this.#giveOnly(clientId, client.offline ? rolesLetIn(client, claimSets) : [], stayEdits);
  }

  /** Edits only this role's ClaimSets for this client, and in them only what has changed. */
  async changeRow(clientId: string, { role, signIn, stay, groups }: RowChange): Promise<void> {
    const edit = async (plan: (own: ClaimSet[]) => Edit[]): Promise<void> => {
      const own = (await this.#ownOf(clientId)).filter((set) => set.role === role);
      await this.#apply(clientId, role, plan(own));
    };
    if (signIn !== undefined) await edit((own) => signInEdits(own, signIn));
    if (stay !== undefined) await edit((own) => stayEdits(own, stay));
    try {
      if (groups) await edit((own) => groupEdits(own, groups));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      throw new Refusal(error.text, { status: error.status, field: groupsField(role) });
    }
  }

  async #ownOf(clientId: string): Promise<ClaimSet[]> {
    const sql = `select ${CLAIM_SET_JSON} as own from claim_sets where client_id = $1 order by id`;
    return (await this.#use.db.rows<{ own: ClaimSet }>(sql, [clientId])).map(({ own }) => own);
  }

  async #giveOnly(clientId: string, roles: string[], plan: typeof stayEdits): Promise<void> {
    const all = await this.#ownOf(clientId);
    for (const role of new Set([...roles, ...all.map((set) => set.role)])) {
      const own = all.filter((set) => set.role === role);
      await this.#apply(clientId, role, plan(own, roles.includes(role)));
    }
  }

  async #apply(clientId: string, role: string, edits: Edit[]): Promise<void> {
    for (const { id, claims } of edits) {
      if (id === undefined) await this.add(role, JSON.stringify(claims), clientId);
      else if (claims) await this.update(id, JSON.stringify(claims));
      else await this.remove(id);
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
