import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import type { Sessions } from './sessions.ts';

export interface ListedSession {
  id: string;
  browser: string;
  ip: string;
  shared: boolean;
  created: Date;
  lastActive: Date;
  apps: string[];
}

/** An app that keeps something between sessions: offline access, or the member's consent. */
export interface LastingAccess {
  clientId: string;
  app: string;
  scopes: string[];
  offline: boolean;
}

const APP_NAME = `coalesce(c.settings->>'name', c.id)`;

interface Needs {
  db: Database;
  clock: Clock;
  sessions: Sessions;
}

/** Where a member is signed in, for their account pages and for admins. */
export class SessionList {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async sessionsOf(memberId: string): Promise<ListedSession[]> {
    const all = await this.#use.db.rows<ListedSession>(
      `select id, browser, ip, shared, created, last_active,
         array(select ${APP_NAME} from session_apps join clients c on c.id = client_id
               where session_id = s.id order by 1) as apps
       from sessions s where member_id = $1 order by last_active desc`,
      [memberId],
    );
    return all.filter((session) => this.#use.sessions.isLive(session));
  }

  lastingAccessOf(memberId: string): Promise<LastingAccess[]> {
    return this.#use.db.rows<LastingAccess>(
      `select c.id as client_id, ${APP_NAME} as app, array_agg(distinct scope) as scopes, bool_or(offline) as offline
       from (select client_id, unnest(scopes) as scope, true as offline from grants
             where member_id = $1 and session_id is null and expires > $2
             union select client_id, unnest(scopes), false from consents where member_id = $1) held
       join clients c on c.id = client_id group by c.id order by app`,
      [memberId, this.#use.clock.date()],
    );
  }
}
