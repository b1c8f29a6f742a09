import type { Database } from '../../../adapters/database.ts';
import type { Acting } from '../../base/acting.ts';
import type { Clock } from '../../base/clock.ts';

export interface AuditSubject {
  memberId?: string;
  clientId?: string;
  /** Never a secret. */
  detail?: object;
}

export interface AuditRecord extends AuditSubject {
  event: string;
}

interface Needs {
  db: Database;
  clock: Clock;
  acting: Acting;
}

export class Audit {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** Joins the surrounding transaction, so a change and its record stand or fall together. */
  record(event: string, subject: AuditSubject = {}): Promise<void> {
    return this.recordMany([{ event, ...subject }]);
  }

  async recordMany(records: AuditRecord[]): Promise<void> {
    const { actor, ip } = this.#use.acting.origin;
    await this.#use.db.run(
      `insert into audit_log (at, actor, ip, event, member_id, client_id, detail)
       select $1, $2, $3, event, "memberId", "clientId", coalesce(detail, '{}')
       from jsonb_to_recordset($4) as (event text, "memberId" uuid, "clientId" text, detail jsonb)`,
      [this.#use.clock.date(), actor, ip, JSON.stringify(records)],
    );
  }

  /** Makes a change and records it in one transaction. Nothing is recorded if `work` returns false. */
  change<Result>(event: string, subject: AuditSubject, work: () => Promise<Result>): Promise<Result> {
    return this.#use.db.transaction(async () => {
      const result = await work();
      if (result !== false) await this.record(event, subject);
      return result;
    });
  }
}
