import { randomUUID } from 'node:crypto';
import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Acting } from '../../base/acting.ts';
import { type Clock, DAY, MINUTE } from '../../base/clock.ts';
import { believable, type Level, levelOf, type Method, type Proofs } from '../../base/levels.ts';
import { Refusal } from '../../base/refusal.ts';
import { isUuid, newToken, type Reference, sha256 } from '../../base/secrets.ts';
import { msg } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import { CATALOG_VERSION } from '../apps/catalog.ts';
import { isActive, type Member, MEMBER_JSON } from '../members/member-fields.ts';
import type { Members } from '../members/members.ts';
import type { Audit } from '../records/audit.ts';
import type { LogoutNotices } from './logout-notices.ts';
import { proofColumns, SessionTokens, type TokenRow } from './session-tokens.ts';

export interface Session {
  id: string;
  member: Member;
  proofs: Proofs;
  /** Computed from the proofs when the session was read. */
  level: Level;
  /** On a shared computer: ends when the browser closes or is left idle. */
  shared: boolean;
  /** The token that the browser sent. */
  token: string;
  /** Set when the browser's cookie should be written. */
  newCookie?: Reference;
  /** As it was when the session was read. */
  catalogVersion?: string;
}

export interface Circumstances {
  shared?: boolean;
  /** The id of the passkey or fob that was used, or one of `CODES`. */
  credential?: string;
}

/** A member has one of each at most, so these fixed ids stand for them among a session's credentials. */
export const CODES = {
  totp: '00000000-0000-0000-0000-000000000001',
  recovery: '00000000-0000-0000-0000-000000000002',
};

interface Row extends TokenRow {
  member: Member;
  catalogVersion?: string;
  shared: boolean;
  lastActive: Date;
}

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  acting: Acting;
  audit: Audit;
  logoutNotices: LogoutNotices;
  members: Members;
}

export class Sessions {
  readonly #use: Needs;
  readonly #tokens: SessionTokens;

  constructor(use: Needs) {
    this.#use = use;
    this.#tokens = new SessionTokens(use);
  }

  idleLimit(shared: boolean): number {
    return shared ? this.#use.config.keyfobIdle : this.#use.config.sessionTtl;
  }

  isLive({ lastActive, shared }: { lastActive: Date; shared: boolean }): boolean {
    const idle = this.#use.clock.now() - lastActive.getTime();
    // Dated by a clock that was far ahead, it would never go idle.
    return idle > -DAY && idle < this.idleLimit(shared);
  }

  /**
   * The session that a cookie stands for, if it still does. Counts as use, except that `unattended`
   * requests do not keep a shared computer signed in.
   */
  async resume({ id, token }: Reference, unattended = false): Promise<Session | undefined> {
    const { db, clock, acting } = this.#use;
    const row = await db.hotRow<Row>(
      `select token_hash, shared, last_active, rotated, previous_token_hash, previous_proofs, previous_expires, rivals,
         last_email_auth, last_keyfob_auth, last_totp_auth, last_passkey_auth, ${MEMBER_JSON} as member, ${CATALOG_VERSION}
       from sessions s join members m on m.id = s.member_id where s.id = $1::uuid`,
      [id],
    );
    if (!row || !this.isLive(row) || !isActive(row.member, clock.today())) return undefined;

    const touch = async (): Promise<boolean> =>
      !(unattended && row.shared) &&
      this.noteUse({ id, shared: row.shared }, row.lastActive, acting.origin.ip);

    const found = await this.#tokens.recognise({ id, token }, row, touch);
    return found && this.#toSession({ id, token }, row, found.proofs, found.newCookie);
  }

  /** Records a successful authentication, in the browser's session if it is this member's, or else in a new one. */
  authenticate(
    memberId: string,
    method: Method,
    current: Session | undefined,
    how: Circumstances = {},
  ): Promise<Session> {
    const { db, clock, audit, members, acting } = this.#use;
    return db.transaction(async () => {
      const member = await members.findActive(memberId);
      if (!member)
        throw new Refusal(msg('This membership is not active. Ask an admin for help.'), { status: 403 });
      const shared = how.shared === true || method === 'keyfob' || current?.shared === true;
      const token = newToken();

      let id = current?.member.id === memberId && method !== 'keyfob' ? current.id : undefined;
      let proofs: Proofs = { ...current?.proofs, [method]: clock.now() };
      if (!id || !(await this.#tokens.stepUp(current!, proofs, token, shared))) {
        if (method === 'totp')
          throw new Refusal(msg('Your session has ended. Sign in again first.'), { status: 403 });
        if (current) await this.end(current.id, current.member.id);
        proofs = { [method]: clock.now() };
        id = await this.#start(memberId, proofs, token, shared);
      }
      if (how.credential) {
        const noted = 'set credentials = array_remove(credentials, $2) || $2::uuid';
        await db.run(`update sessions ${noted} where id = $1`, [id, how.credential]);
        const itsGrants = `update grants ${noted} where origin_session = $1 and member_id = $3`;
        await db.run(itsGrants, [id, how.credential, memberId]);
      }
      acting.origin.actor = `member:${memberId}`;
      await audit.record('sign-in', { memberId, detail: { method } });
      return this.#toSession({ id, token }, { member, shared }, proofs, { id, token })!;
    });
  }

  /** A session that the caller has found live, for the holder of these proofs, who has no token for it. */
  asProved(id: string, of: Pick<Session, 'member' | 'shared'>, proofs: Proofs): Session | undefined {
    return this.#toSession({ id, token: '' }, of, proofs);
  }

  /** Notes use, at most once a minute: most requests then write nothing. */
  async noteUse(
    { id, shared }: Pick<Session, 'id' | 'shared'>,
    lastActive: Date,
    ip?: string,
  ): Promise<boolean> {
    const { db, clock } = this.#use;
    if (Math.abs(clock.now() - lastActive.getTime()) < Math.min(MINUTE, this.idleLimit(shared) / 40))
      return false;
    const sql = 'update sessions set last_active = $2, ip = coalesce($3, ip) where id = $1';
    await db.run(sql, [id, clock.date(), ip]);
    return true;
  }

  async exists(id: string): Promise<boolean> {
    return (await this.#use.db.row('select from sessions where id = $1', [id])) !== undefined;
  }

  /** Its grants and their tokens go with it, apart from offline access. Returns the ids of what ended. */
  async end(id: string, memberId: string): Promise<string[]> {
    return isUuid(id) ? this.#endWhere('id = $1 and member_id = $2', [id, memberId]) : [];
  }

  /** All of these members' sessions, or only those that used one credential. */
  endAllFor(
    members: string | string[],
    { using, except }: { using?: string; except?: string } = {},
  ): Promise<string[]> {
    const condition =
      'member_id = any($1) and ($2::uuid is null or $2 = any(credentials)) and id is distinct from $3';
    return this.#endWhere(condition, [[members].flat(), using, except]);
  }

  async endIdle(most: number): Promise<number> {
    const idle = 'last_active <= case when shared then $1::timestamptz else $2 end';
    const cutoffs = [true, false].map((shared) => this.#use.clock.in(-this.idleLimit(shared)));
    return (await this.#endWhere(`${idle} limit ${most}`, cutoffs)).length;
  }

  #endWhere(condition: string, values: unknown[]): Promise<string[]> {
    const { db, audit, logoutNotices } = this.#use;
    return db.transaction(async () => {
      // Locked first, so that no app can join a session between our reading its apps and deleting it.
      const ending = await db.rows<{ id: string; memberId: string }>(
        `select id, member_id from sessions where ${condition} for update`,
        values,
      );
      if (!ending.length) return [];
      const ids = ending.map(({ id }) => id);
      await logoutNotices.queue(
        await db.rows(
          'select session_id, client_id, member_id from session_apps join sessions on id = session_id where id = any($1)',
          [ids],
        ),
      );
      await db.run('delete from sessions where id = any($1)', [ids]);
      await audit.recordMany(ending.map(({ memberId }) => ({ event: 'sign-out', memberId })));
      return ids;
    });
  }

  #toSession(
    { id, token }: Reference,
    { member, shared, catalogVersion }: Pick<Row, 'member' | 'shared' | 'catalogVersion'>,
    stored: Proofs,
    newCookie?: Reference,
  ): Session | undefined {
    const proofs = believable(stored, this.#use.clock.now());
    const level = levelOf(proofs, this.#use.clock.now(), this.#use.config.recentAuthWindow);
    return level && { id, token, member, shared, proofs, level, newCookie, catalogVersion };
  }

  async #start(memberId: string, proofs: Proofs, token: string, shared: boolean): Promise<string> {
    const { db, clock, acting } = this.#use;
    const id = randomUUID();
    await db.run(
      `insert into sessions (id, token_hash, member_id, shared, browser, ip, created, last_active, rotated,
         last_email_auth, last_keyfob_auth, last_totp_auth, last_passkey_auth)
       values ($1, $2, $3, $4, $5, $6, $7, $7, $7, $8, $9, $10, $11)`,
      [
        id,
        sha256(token),
        memberId,
        shared,
        acting.origin.browser ?? '',
        acting.origin.ip ?? '',
        clock.date(),
        ...proofColumns(proofs),
      ],
    );
    return id;
  }
}
