import { brokenConstraint, type Database } from '../../../adapters/database.ts';
import {
  type Artifact,
  INSERT_ARTIFACT,
  type NewArtifact,
  type OidcStore,
} from '../../../adapters/oidc-store.ts';
import type { Acting } from '../../base/acting.ts';
import { type Clock, MINUTE } from '../../base/clock.ts';
import { type Level, satisfies } from '../../base/levels.ts';
import type { Config } from '../../config/index.ts';
import { type Catalog, CATALOG_VERSION, type CatalogCache } from '../apps/catalog.ts';
import type { ClientSettings } from '../apps/client-settings.ts';
import type { Client } from '../apps/client.ts';
import { type Permissions, permissionsFor } from '../apps/permissions.ts';
import { type Member, MEMBER_JSON } from '../members/member-fields.ts';
import type { Audit } from '../records/audit.ts';
import type { Admitted } from './admission.ts';
import type { LogoutNotices } from './logout-notices.ts';
import type { Sessions } from './sessions.ts';

/** One sign-in to one app. Every code and token from it names the grant, and dies with it. */
export interface StoredGrant {
  id: string;
  clientId: string;
  member: Member;
  scopes: string[];
  resources: string[];
  acr: Level;
  created: Date;
  expires: Date;
  /** Of its session; null for a grant with offline_access, which has none. */
  lastActive: Date | null;
  shared: boolean | null;
  /** As it was when the grant was read. */
  catalogVersion: string;
}

/** A grant as it stands now: `scopes` has lost whatever the member has lost since. */
export interface Grant extends StoredGrant {
  permissions: Permissions;
}

// Time for a code to be exchanged, on top of the life of the tokens that it yields.
const EXCHANGE_ALLOWANCE = 15 * MINUTE;

// One statement, so that an app never gets in without the audit entry, or without its logout notice.
// The lock makes ending the session wait for it, so that the new grant is revoked with the others.
const SIGN_IN = `
  with live as (
    select id as session_id, member_id, credentials from sessions where id = $6 for key share
  ), granted as (
    insert into grants (id, member_id, client_id, session_id, scopes, resources, acr, created, expires,
      origin_session, credentials)
    select $4, member_id, $7, case when 'offline_access' <> all($8) then session_id end, $8, $9, $10, $11, $12,
      session_id, credentials
    from live where $4::uuid is not null
  ), coded as (
    ${INSERT_ARTIFACT} from live where $1::bytea is not null
  ), joined as (
    insert into session_apps select session_id, $7 from live on conflict do nothing
  )
  insert into audit_log (at, actor, ip, event, member_id, client_id, detail)
  select $11, $13, $14, 'app.sign-in', member_id, $7, jsonb_build_object('level', $10::text) from live`;

/** A subquery for the StoredGrant whose id is in this column. */
const grantNamedBy = (column: string): string => `
  select g.id, client_id, scopes, resources, acr, g.created, g.expires, last_active, shared, ${MEMBER_JSON} as member,
    ${CATALOG_VERSION}
  from grants g join members m on m.id = g.member_id left join sessions s on s.id = g.session_id
  where g.id = ${column} limit 1`;

type Granted = Pick<StoredGrant, 'clientId' | 'member' | 'scopes' | 'acr'>;

function whatIsLeft(
  { clientId, member, scopes, acr }: Granted,
  { clients, claimSets }: Catalog,
  today: string,
): Pick<Grant, 'permissions' | 'scopes'> | undefined {
  const client = clients.get(clientId);
  if (!client || !satisfies(acr, client.minLevel)) return undefined;
  const permissions = permissionsFor(member, client, claimSets, today, acr);
  const lostOffline = scopes.includes('offline_access') && !permissions.scopes.has('offline_access');
  if (lostOffline || !permissions.maySignIn) return undefined;
  return { permissions, scopes: scopes.filter((scope) => permissions.scopes.has(scope)) };
}

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  acting: Acting;
  audit: Audit;
  catalog: CatalogCache;
  logoutNotices: LogoutNotices;
  oidcStore: OidcStore;
  sessions: Sessions;
}

export class Grants {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /**
   * Records that a session got into an app, with the grant and its code, if there are any: DiscourseConnect
   * has neither. False if the session or the app has just gone.
   */
  async signIn(
    client: Client,
    { session, scopes, acr }: Admitted,
    grant?: { id: string; resources: string[] },
    code?: NewArtifact,
  ): Promise<boolean> {
    const { db, clock, config, acting, oidcStore } = this.#use;
    const refreshable = client.grants.includes('refresh_token') ? client.refreshTokenTtl : 0;
    const lifetime =
      client.protocol === 'forward-auth' ? config.sessionTtl : refreshable + config.accessTokenTtl;
    const expires = clock.in(lifetime + EXCHANGE_ALLOWANCE);
    const { actor, ip } = acting.origin;
    try {
      const recorded = await db.run(SIGN_IN, [
        ...(code ? oidcStore.valuesOf(code) : [null, null, null, grant?.id, null]),
        ...[session.id, client.id, scopes, grant?.resources, acr, clock.date(), expires, actor, ip],
      ]);
      return recorded === 1;
    } catch (error) {
      if (brokenConstraint(error)) return false;
      throw error;
    }
  }

  load(id: string): Promise<StoredGrant | undefined> {
    return this.#use.db.hotRow<StoredGrant>(grantNamedBy('$1::uuid'), [id]);
  }

  /** A code or refresh token, read together with its grant. */
  loadWith(kind: string, id: string): Promise<{ artifact: Artifact; grant: StoredGrant } | undefined> {
    return this.#use.oidcStore.findWithGrant<StoredGrant>(kind, id, grantNamedBy);
  }

  /** Reads the member's permissions again. Undefined when the grant is worth nothing any more. */
  evaluate(stored: StoredGrant | undefined, catalog: Catalog): Grant | undefined {
    const { clock, sessions } = this.#use;
    if (!stored || stored.expires.getTime() <= clock.now()) return undefined;
    const { lastActive, shared } = stored;
    if (lastActive && !sessions.isLive({ lastActive, shared: shared! })) return undefined;
    const left = whatIsLeft(stored, catalog, clock.today());
    return left && { ...stored, ...left };
  }

  /**
   * Stores what grants have lost so far. Called before a change that allows more, which would otherwise
   * bring ended tokens back to life.
   */
  async settle({ memberIds, clientId }: { memberIds?: string[]; clientId?: string | null }): Promise<void> {
    const { db, clock, catalog } = this.#use;
    const alike = await db.patiently(() =>
      db.unprepared<Granted & { ids: string[] }>(
        `select ids, client_id, acr, scopes, ${MEMBER_JSON} as member from (
         select array_agg(id) as ids, member_id, client_id, acr, scopes from grants
         where ($1::uuid[] is null or member_id = any($1)) and ($2::text is null or client_id = $2)
         group by 2, 3, 4, 5) g
       join members m on m.id = g.member_id`,
        [memberIds, clientId],
      ),
    );
    if (!alike.length) return;
    const current = await catalog.current();
    for (const group of alike) {
      const scopes = whatIsLeft(group, current, clock.today())?.scopes;
      if (!scopes) await db.run('delete from grants where id = any($1)', [group.ids]);
      else if (scopes.length < group.scopes.length)
        await db.run('update grants set scopes = $2 where id = any($1)', [group.ids, scopes]);
    }
  }

  /** Takes from a client's grants the resources, refresh tokens and cookies that it may no longer have. */
  async followClient(id: string, before: ClientSettings, after: ClientSettings): Promise<void> {
    const { db } = this.#use;
    if (after.protocol === 'forward-auth' && before.homeUrl !== after.homeUrl)
      await db.run('delete from grants where client_id = $1', [id]);
    for (const resource of before.resources.filter((uri) => !after.resources.includes(uri)))
      await db.run('update grants set resources = array_remove(resources, $2) where client_id = $1', [
        id,
        resource,
      ]);
    if (before.grants.includes('refresh_token') && !after.grants.includes('refresh_token')) {
      const sql = `delete from oidc_artifacts a using grants g where g.id = grant_id and g.client_id = $1 and kind = 'RefreshToken'`;
      await db.run(sql, [id]);
    }
  }

  async revoke(id: string): Promise<void> {
    await this.#use.db.run('delete from grants where id = $1', [id]);
  }

  /** Takes back every token and the consent that a member gave one app. */
  async revokeApp(memberId: string, clientId: string): Promise<void> {
    const { db, audit } = this.#use;
    await audit.change('app.revoked', { memberId, clientId }, async () => {
      const held = 'where member_id = $1 and client_id = $2';
      const grants = await db.run(`delete from grants ${held}`, [memberId, clientId]);
      return grants + (await db.run(`delete from consents ${held}`, [memberId, clientId])) > 0;
    });
  }

  /** Apps with offline access have no session to hear about, so they are told here. */
  async revokeAllFor(memberIds: string[]): Promise<void> {
    await this.#use.logoutNotices.queue(
      await this.#use.db.rows(
        `with revoked as (delete from grants where member_id = any($1) returning member_id, client_id, session_id)
         select distinct member_id, client_id from revoked where session_id is null`,
        [memberIds],
      ),
    );
  }

  async hasConsent(memberId: string, clientId: string, scopes: string[]): Promise<boolean> {
    const sql = 'select from consents where member_id = $1 and client_id = $2 and scopes @> $3';
    return (await this.#use.db.row(sql, [memberId, clientId, scopes])) !== undefined;
  }

  async recordConsent(memberId: string, clientId: string, scopes: string[]): Promise<void> {
    await this.#use.audit.change('app.allowed', { memberId, clientId, detail: { scopes } }, () =>
      this.#use.db.run(
        `insert into consents as c values ($1, $2, $3) on conflict (member_id, client_id)
         do update set scopes = array(select distinct unnest(c.scopes || $3))`,
        [memberId, clientId, scopes],
      ),
    );
  }
}
