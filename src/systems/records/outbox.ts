import type { Logger } from 'pino';
import type { Database } from '../../../adapters/database.ts';
import type { Languages } from '../../../adapters/languages.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Acting } from '../../base/acting.ts';
import { type Clock, DAY, MINUTE, SECOND } from '../../base/clock.ts';
import { type LogoutNotice, type Mail, Undeliverable } from '../../base/messages.ts';
import { withDeadline } from '../../base/with-deadline.ts';
import { msg, type Text } from '../../base/wording.ts';
import { DeliverySlots } from './delivery-slots.ts';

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

type Send<K extends Kind> = (payload: Payloads[K], signal: AbortSignal) => Promise<void>;

interface Claimed {
  id: number;
  recipient: string;
  sealedPayload: Buffer;
  attempts: number;
}

// Longer than any one delivery may take. After a crash, the message is tried again this much later.
const LEASE = 45 * SECOND;

// Often while a link could still be waiting, then gently.
const retryDelay = (attempts: number): number =>
  attempts < 35 ? Math.min(2 ** attempts, 30) * SECOND : 10 * MINUTE;

interface Needs {
  acting: Acting;
  languages: Languages;
  db: Database;
  clock: Clock;
  vault: Vault;
  log: Logger;
}

/** Messages wait here, encrypted, until they are delivered: at least once, by any node. */
export class Outbox {
  readonly #use: Needs;
  /** Set by whoever delivers, to hear of new messages without waiting for its next round. */
  onQueued?: (kind: Kind) => void;
  /** For one attempt, from start to end. */
  deadline = LEASE - 15 * SECOND;
  readonly #slots = { mail: new DeliverySlots(), logout: new DeliverySlots() };

  constructor(use: Needs) {
    this.#use = use;
  }

  async queue<K extends Kind>(kind: K, payload: Payloads[K], envelope: Envelope): Promise<void> {
    const { db, clock, vault } = this.#use;
    const { recipient, memberId, expires = clock.in(3 * DAY), pretend = false } = envelope;
    await db.run(
      `insert into outbox (kind, recipient, member_id, sealed_payload, created, next_attempt, expires)
       select $1, $2, $3, $4, $5, $5, $6 where not $7`,
      [kind, recipient, memberId, vault.seal('outbox', payload), clock.date(), expires, pretend],
    );
    db.afterCommit(() => this.onQueued?.(kind));
  }

  /** In the member's language. Without a choice of theirs, a mail that they asked for follows their browser. */
  async mail(
    mail: Mail<Text>,
    envelope: Omit<Envelope, 'recipient'> & { askedFor?: boolean } = {},
  ): Promise<void> {
    const { db, acting, languages } = this.#use;
    const { actor, languages: asked = [] } = acting.origin;
    const { memberId } = envelope;
    const chosen = await db.row<{ language: string | null }>('select language from members where id = $1', [
      memberId,
    ]);
    const isTheirs = envelope.askedFor || actor === `member:${memberId}`;
    const { say, code } = languages.pick(chosen?.language, mail.language, ...(isTheirs ? asked : []));
    const written: Mail = {
      ...mail,
      subject: say(mail.subject),
      paragraphs: mail.paragraphs.map(say),
      link: mail.link && { ...mail.link, label: say(mail.link.label) },
      footer: mail.footer && say(mail.footer),
      language: code,
      codeLabel: say(msg('Code')),
    };
    await this.queue('mail', written, { recipient: mail.to, ...envelope });
  }

  /** Starts on what is due, and waits for none of it. */
  async deliver<K extends Kind>(kind: K, send: Send<K>): Promise<DeliverySlots> {
    const slots = this.#slots[kind];
    for (let free = slots.free; free > 0; free--) {
      const message = await this.#claim(kind, slots);
      if (!message) break;
      void slots
        .run(message, (stopping) => this.#attempt(kind, message, send, stopping))
        .then(
          () => this.onQueued?.(kind),
          // It is tried again when its lease ends.
          (error: Error) => this.#use.log.error({ kind, reason: error.message }, 'delivery not recorded'),
        );
    }
    return slots;
  }

  failures(): Promise<Failure[]> {
    return this.#use.db.rows<Failure>(
      `select kind, recipient, attempts, last_error, created, expires <= $1 as expired from outbox
       where last_error is not null or expires <= $1 order by id desc limit 100`,
      [this.#use.clock.date()],
    );
  }

  async count(): Promise<{ waiting: number; failing: number }> {
    const sql =
      'select count(*) - count(last_error) as waiting, count(last_error) as failing from outbox where expires > $1';
    return (await this.#use.db.row(sql, [this.#use.clock.date()]))!;
  }

  async retryNow(): Promise<void> {
    await this.#use.db.run(
      'update outbox set next_attempt = $1 where last_error is not null and isfinite(next_attempt)',
      [this.#use.clock.date()],
    );
  }

  #claim(kind: Kind, slots: DeliverySlots): Promise<Claimed | undefined> {
    const { db, clock } = this.#use;
    // No wait lasts a day: such a date was written by a clock that has since been put right.
    return db.row<Claimed>(
      `with due as materialized (
         select id from outbox
         where kind = $1 and expires > $2
           and (next_attempt <= $2 or (next_attempt > $4 and next_attempt < 'infinity'))
           and id <> all($5) and recipient <> all($6) and (attempts = 0 or $7)
         order by expires limit 1 for update skip locked)
       update outbox set attempts = attempts + 1, next_attempt = $3 from due where outbox.id = due.id
       returning outbox.id, recipient, sealed_payload, attempts`,
      [
        kind,
        clock.date(),
        clock.in(LEASE),
        clock.in(DAY),
        slots.ids,
        slots.busyRecipients,
        slots.takesRetries,
      ],
    );
  }

  async #attempt<K extends Kind>(
    kind: K,
    message: Claimed,
    send: Send<K>,
    stopping: AbortSignal,
  ): Promise<void> {
    const { db, clock, vault } = this.#use;
    try {
      const payload = vault.open<Payloads[K]>('outbox', message.sealedPayload);
      await withDeadline(this.deadline, (signal) => send(payload, signal), stopping);
    } catch (error) {
      if (!stopping.aborted) return this.#recordFailure(kind, message, error as Error);
      await db.run('update outbox set next_attempt = $2 where id = $1', [message.id, clock.date()]);
      return;
    }
    await db.run('delete from outbox where id = $1', [message.id]);
  }

  async #recordFailure(kind: Kind, { id, attempts }: Claimed, error: Error): Promise<void> {
    const { db, clock, log } = this.#use;
    const reason = [error.message, (error.cause as Error | undefined)?.message].filter(Boolean).join(': ');
    const shown = reason.replace(/\p{Cc}/gu, ' ').slice(0, 300);
    const givenUp = error instanceof Undeliverable;
    log.warn({ kind, id, attempts, reason: shown, givenUp }, 'delivery failed');
    await db.run(
      'update outbox set last_error = $2, next_attempt = $3, expires = least(expires, $4) where id = $1',
      givenUp ? [id, shown, 'infinity', clock.date()] : [id, shown, clock.in(retryDelay(attempts)), null],
    );
  }
}
