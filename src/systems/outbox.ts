import { DAY, MINUTE, SECOND } from './clock.ts';
import type { LogoutNotice } from './logout-notices.ts';
import { System } from './system.ts';

export interface Mail {
  to: string;
  subject: string;
  paragraphs: string[];
  code?: string;
  link?: { label: string; url: string };
  footer?: string;
}

interface Payloads {
  mail: Mail;
  logout: LogoutNotice;
}

type Kind = keyof Payloads;

interface Envelope {
  recipient: string;
  memberId?: string;
  /** After this it is not worth delivering. */
  expires?: Date;
  /** Does the same work and queues nothing, so that timing does not show who is a member. */
  pretend?: boolean;
}

export interface Failure {
  kind: Kind;
  recipient: string;
  attempts: number;
  lastError: string | null;
  created: Date;
  expired: boolean;
}

interface Claimed {
  id: number;
  sealedPayload: Buffer;
  attempts: number;
}

// Longer than any one delivery may take. After a crash, the message is tried again this much later.
const LEASE = 45 * SECOND;
const BATCH = 5;

// Often while a link could still be waiting, then gently.
const retryDelay = (attempts: number): number =>
  attempts < 35 ? Math.min(2 ** attempts, 30) * SECOND : 10 * MINUTE;

/** Messages wait here, encrypted, until they are delivered: at least once, by any node. */
export class Outbox extends System<'db' | 'clock' | 'vault' | 'log'> {
  /** Set by whoever delivers, to hear of new messages without waiting for its next round. */
  onQueued?: (kind: Kind) => void;

  async queue<K extends Kind>(kind: K, payload: Payloads[K], envelope: Envelope): Promise<void> {
    const { db, clock, vault } = this.use;
    const { recipient, memberId, expires = clock.in(3 * DAY), pretend = false } = envelope;
    await db.run(
      `insert into outbox (kind, recipient, member_id, sealed_payload, created, next_attempt, expires)
       select $1, $2, $3, $4, $5, $5, $6 where not $7`,
      [kind, recipient, memberId, vault.seal('outbox', payload), clock.date(), expires, pretend],
    );
    db.afterCommit(() => this.onQueued?.(kind));
  }

  mail(mail: Mail, envelope: Omit<Envelope, 'recipient'> = {}): Promise<void> {
    return this.queue('mail', mail, { recipient: mail.to, ...envelope });
  }

  /** Delivers a batch of what is due, and returns whether there may be more. */
  async deliver<K extends Kind>(kind: K, send: (payload: Payloads[K]) => Promise<void>): Promise<boolean> {
    const { db, clock } = this.use;
    const due = await db.rows<Claimed>(
      `with due as materialized (
         select id from outbox where kind = $1 and next_attempt <= $2 and expires > $2
         order by expires limit ${BATCH} for update skip locked)
       update outbox set attempts = attempts + 1, next_attempt = $3 from due where outbox.id = due.id
       returning outbox.id, sealed_payload, attempts`,
      [kind, clock.date(), clock.in(LEASE)],
    );
    await Promise.all(due.map((message) => this.#attempt(kind, message, send)));
    return due.length === BATCH;
  }

  failures(): Promise<Failure[]> {
    return this.use.db.rows<Failure>(
      `select kind, recipient, attempts, last_error, created, expires <= $1 as expired from outbox
       where last_error is not null or expires <= $1 order by id desc limit 100`,
      [this.use.clock.date()],
    );
  }

  async count(): Promise<{ waiting: number; failing: number }> {
    const sql =
      'select count(*) - count(last_error) as waiting, count(last_error) as failing from outbox where expires > $1';
    return (await this.use.db.row(sql, [this.use.clock.date()]))!;
  }

  async retryNow(): Promise<void> {
    await this.use.db.run('update outbox set next_attempt = $1 where last_error is not null', [
      this.use.clock.date(),
    ]);
  }

  async #attempt<K extends Kind>(
    kind: K,
    { id, sealedPayload, attempts }: Claimed,
    send: (payload: Payloads[K]) => Promise<void>,
  ): Promise<void> {
    const { db, clock, vault, log } = this.use;
    try {
      await send(vault.open<Payloads[K]>('outbox', sealedPayload));
    } catch (error) {
      const { message, cause } = error as Error;
      const reason = [message, (cause as Error | undefined)?.message].filter(Boolean).join(': ');
      const shown = reason.replace(/\p{Cc}/gu, ' ').slice(0, 300);
      log.warn({ kind, id, attempts, reason: shown }, 'delivery failed');
      const sql = 'update outbox set last_error = $2, next_attempt = $3 where id = $1';
      await db.run(sql, [id, shown, clock.in(retryDelay(attempts))]);
      return;
    }
    await db.run('delete from outbox where id = $1', [id]);
  }
}
