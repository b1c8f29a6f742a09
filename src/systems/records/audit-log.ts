import type { Database } from '../../../adapters/database.ts';
import { type Clock, DAY } from '../../base/clock.ts';
import { type Method, METHODS } from '../../base/levels.ts';
import { PAGE_SIZE } from '../../base/paging.ts';
import { localDay } from '../../base/time-text.ts';
import type { Config } from '../../config/index.ts';

/** Each kind is a pattern for the names of its events. */
export const EVENT_KINDS: Record<string, [label: string, pattern: string]> = {
  'sign-ins': ['Sign-ins and sign-outs', '^(sign-in|sign-out|link\\.sent)$'],
  failures: ['Failures', '\\.(failed|refused)$'],
  apps: ['Use of apps', '^app\\.'],
  credentials: ['Credential changes', '^(passkey|totp|keyfob|recovery-codes?|factors|email)\\.'],
  members: ['Changes to members', '^(members?|identifier)\\.'],
  joining: ['Joining', '^(applicant|join-link|joining)\\.'],
  fields: ['Profile fields', '^fields?\\.'],
  permissions: ['Changes to roles', '^(role|claimset)\\.'],
  system: ['Changes to apps and the portal', '^(client|system)\\.'],
};

export interface AuditFilter {
  kind?: string;
  /** Entries about this member, or made by them. */
  memberId?: string;
  /** Only entries about this member. */
  aboutId?: string;
  clientId?: string;
  from?: string | null;
  to?: string | null;
  /** The id of the last entry on the page before. */
  before?: number;
}

export interface AuditEntry {
  id: number;
  at: Date;
  event: string;
  actor: string;
  actorEmail: string | null;
  ip: string | null;
  memberId: string | null;
  memberEmail: string | null;
  clientId: string | null;
  detail: Record<string, unknown>;
}

export type SignInsOnDay = { day: string } & Record<Method, number>;

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
}

/** Reads what `Audit` records. */
export class AuditLog {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async search(filter: AuditFilter): Promise<{ entries: AuditEntry[]; older?: number }> {
    const { db, clock, config } = this.#use;
    const { kind = '', memberId, aboutId, clientId, from, to, before } = filter;
    const oldest = Math.max(clock.now() - config.auditRetention, from ? Date.parse(`${from}T00:00`) : 0);
    const found = await db.unprepared<AuditEntry>(
      `select a.*, (select email from members where id = a.member_id) as member_email,
         (select email from members where id = substring(actor from '^member:(.*)')::uuid) as actor_email
       from (select * from audit_log
             where at >= $1 and ($2::timestamptz is null or at <= $2) and ($3::text is null or event ~ $3)
               and ($4::uuid is null or member_id = $4 or actor = 'member:' || $4)
               and ($5::uuid is null or member_id = $5) and ($6::text is null or client_id = $6)
               and ($7::bigint is null or id < $7)
             order by id desc limit ${PAGE_SIZE + 1}) a
       order by id desc`,
      [
        new Date(oldest),
        to ? new Date(`${to}T23:59:59.999`) : null,
        EVENT_KINDS[kind]?.[1],
        memberId,
        aboutId,
        clientId,
        before,
      ],
    );
    const entries = found.slice(0, PAGE_SIZE);
    return { entries, older: found.length > PAGE_SIZE ? entries.at(-1)!.id : undefined };
  }

  async signInsByDay(days: number): Promise<SignInsOnDay[]> {
    const { db, clock } = this.#use;
    const names = Array.from({ length: days }, (_, index) => localDay(clock.in((index + 1 - days) * DAY)));
    const counts = await db.rows<{ bucket: number; method: Method; count: number }>(
      `select width_bucket(at, $1::timestamptz[]) as bucket, detail->>'method' as method, count(*)
       from audit_log where event = 'sign-in' and at >= $1[1] group by 1, 2`,
      [names.map((day) => new Date(`${day}T00:00`))],
    );
    return names.map((day, index) => {
      const count = (method: Method): number =>
        counts.find((row) => row.bucket === index + 1 && row.method === method)?.count ?? 0;
      return { day, ...Object.fromEntries(METHODS.map((method) => [method, count(method)])) } as SignInsOnDay;
    });
  }
}
