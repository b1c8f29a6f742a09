import type { Database } from '../../../adapters/database.ts';
import type { Flows } from '../records/flows.ts';
import type { Grants } from './grants.ts';
import type { Sessions } from './sessions.ts';

interface Needs {
  db: Database;
  flows: Flows;
  grants: Grants;
  sessions: Sessions;
}

/** The ways of ending access that span sessions, grants and links. */
export class SignOuts {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Ends every session, token and unfinished sign-in. */
  async shutOut(ids: string[]): Promise<void> {
    const { db, sessions, grants, flows } = this.#use;
    if (!ids.length) return;
    await db.transaction(async () => {
      await flows.cancelAllFor(ids);
      await sessions.endAllFor(ids);
      await grants.revokeAllFor(ids);
    });
  }

  /** For sessions that may be in the wrong hands: `end` ends them, and their offline access goes too. */
  endWithOfflineAccess(memberId: string, end: () => Promise<string[]>): Promise<void> {
    const { db } = this.#use;
    const sql = 'delete from grants where member_id = $1 and origin_session = any($2)';
    return db.transaction(async () => void (await db.run(sql, [memberId, await end()])));
  }

  /** Ends all that a second factor let in, but for one session. A grant too old to tell goes as well. */
  async endAllUsing(credential: string, memberId: string, except: string): Promise<void> {
    await this.#use.sessions.endAllFor(memberId, { using: credential, except });
    await this.#use.db.run(
      `delete from grants where member_id = $1 and session_id is null
         and origin_session is distinct from $3 and coalesce($2 = any(credentials), true)`,
      [memberId, credential, except],
    );
  }
}
