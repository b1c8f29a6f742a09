import { rolesLetIn } from './permissions.ts';
import { inField, notFound, Refusal } from './refusal.ts';
import { System } from './system.ts';
import { isObject, parseJson, parseList } from './text.ts';

export interface ClaimSet {
  id: number;
  role: string;
  /** Null when it applies to every client. */
  clientId: string | null;
  claims: { scope?: string[] } & Record<string, unknown>;
}

/** A `ClaimSet` as JSON, from a row of `claim_sets`. */
export const CLAIM_SET_JSON = `json_build_object('id', id, 'role', role, 'clientId', client_id, 'claims', claims)`;

export const SIGN_IN_SCOPES = ['openid', 'profile', 'email'];
const OFFLINE = 'offline_access';

const RESERVED_CLAIMS = new Set(
  `iss sub aud exp iat nbf jti auth_time nonce acr amr azp sid at_hash c_hash s_hash cnf client_id events act
   may_act sub_jwk authorization_details grant_id _claim_names _claim_sources __proto__ constructor prototype
   email email_verified name preferred_username external_id`.split(/\s+/),
);

export function checkScopes(scopes: unknown[]): string[] {
  // RFC 6749 section 3.3
  const bad = scopes.find((scope) => typeof scope !== 'string' || !/^[!#-[\]-~]{1,100}$/.test(scope));
  if (bad !== undefined) {
    throw new Refusal(`${JSON.stringify(bad)} is not a scope. A scope is one word, like email:send.`);
  }
  return scopes as string[];
}

export function parseClaims(json: string): ClaimSet['claims'] {
  const claims = parseJson(json, 8192, 5);
  if (!isObject(claims)) throw new Refusal('A ClaimSet is a JSON object, like {"groups": ["viewer"]}.');
  for (const [name, value] of Object.entries(claims)) {
    if (RESERVED_CLAIMS.has(name.toLowerCase())) {
      throw new Refusal(`The portal sets "${name}" itself. Choose another name for this claim.`);
    }
    if (name !== 'scope' && /^scopes?$/i.test(name)) throw new Refusal(`Write "scope" instead of "${name}".`);
    if (!/^\S{1,200}$/.test(name))
      throw new Refusal(`"${name}" is not a claim name. Use one word, with no spaces.`);
    if (value === null) throw new Refusal(`"${name}" is null. Give it a value, or leave it out.`);
  }
  if (claims.scope === undefined) return claims;
  const listed = [claims.scope]
    .flat()
    .flatMap((scope) => (typeof scope === 'string' ? parseList(scope) : [scope]));
  return { ...claims, scope: checkScopes([...new Set(listed)]) };
}

export class ClaimSets extends System<'db' | 'audit' | 'roles' | 'clients' | 'catalog' | 'grants'> {
  async add(roleText: string, json: string, clientText?: string): Promise<ClaimSet> {
    const { db, audit, roles, clients } = this.use;
    const claims = inField('claims', () => parseClaims(json));
    const { name: role } = await roles.get(roleText);
    const clientId = clientText === undefined ? undefined : (await clients.get(clientText)).id;
    return audit.change('claimset.added', { clientId, detail: { role, claims } }, async () => {
      if (claims.scope) await this.use.grants.settle({ clientId });
      const row = await db.row<{ added: ClaimSet }>(
        `insert into claim_sets (role, client_id, claims) values ($1, $2, $3) returning ${CLAIM_SET_JSON} as added`,
        [role, clientId, JSON.stringify(claims)],
      );
      return row!.added;
    });
  }

  update(id: number, json: string): Promise<ClaimSet> {
    const claims = JSON.stringify(inField('claims', () => parseClaims(json)));
    const { db, catalog, grants } = this.use;
    return db.transaction(async () => {
      const before = (await catalog.current()).claimSets.find((set) => set.id === id);
      if (before) await grants.settle({ clientId: before.clientId });
      return this.#alter('claimset.changed', id, 'update claim_sets set claims = $2 where id = $1', claims);
    });
  }

  /** Makes these the roles with `openid` in this client's own ClaimSets. Other scopes and claims stay. */
  async letInOnly(clientId: string, typed: string[]): Promise<void> {
    const roles: string[] = [];
    for (const text of typed) roles.push((await this.use.roles.get(text)).name);
    const { claimSets } = await this.use.catalog.current();
    const opening = claimSets.filter(
      (set) => set.clientId === clientId && set.claims.scope?.includes('openid'),
    );
    for (const role of new Set(roles)) {
      if (!opening.some((set) => set.role === role)) await this.use.clients.allow(clientId, role);
    }
    for (const { id, claims } of opening.filter((set) => !roles.includes(set.role))) {
      if (JSON.stringify(claims) === JSON.stringify({ scope: SIGN_IN_SCOPES })) await this.remove(id);
      else
        await this.update(
          id,
          JSON.stringify({ ...claims, scope: claims.scope!.filter((scope) => scope !== 'openid') }),
        );
    }
    if ((await this.use.clients.get(clientId)).offline) await this.followOffline(clientId);
  }

  /** In this client's own ClaimSets, gives offline_access to the roles that may use it, or to none. */
  async followOffline(clientId: string): Promise<void> {
    const client = await this.use.clients.get(clientId);
    const { claimSets } = await this.use.catalog.current();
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
    const { db, audit } = this.use;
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
