import ipaddr from 'ipaddr.js';
import type { Database } from '../../../adapters/database.ts';
import type { Acting } from '../../base/acting.ts';
import { type Clock, DAY, HOUR, MINUTE, SECOND } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { tidy } from '../../base/text.ts';
import type { Audit } from './audit.ts';

/** Limits by address are wide, because a whole building signs in from one. */
export const RULES = {
  'mail-to-address': { limit: 5, window: 15 * MINUTE, what: 'emails to this address' },
  'mail-to-address-daily': { limit: 25, window: DAY, what: 'emails to this address today' },
  'mail-to-self': { limit: 10, window: 15 * MINUTE, what: 'emails to your address' },
  'mail-from-ip': { limit: 200, window: 15 * MINUTE, what: 'emails asked for from this network' },
  'join-to-address': { limit: 3, window: 15 * MINUTE, what: 'requests to join for this address' },
  'join-to-mailbox': { limit: 10, window: DAY, what: 'requests to join for this mailbox today' },
  'join-from-ip': { limit: 120, window: HOUR, what: 'requests to join from this network' },
  'join-by-link': { limit: 500, window: HOUR, what: 'requests to join by this link' },
  'mail-to-approvers': { limit: 50, window: DAY, what: 'emails about applicants today' },
  totp: { limit: 5, window: 15 * MINUTE, what: 'wrong codes' },
  'totp-daily': { limit: 20, window: DAY, what: 'wrong codes today' },
  'recovery-codes': { limit: 10, window: HOUR, what: 'wrong recovery codes' },
  'bad-passkeys': { limit: 100, window: 15 * MINUTE, what: 'refused passkeys from this network' },
  'fobs-at-kiosk': { limit: 10, window: 5 * MINUTE, what: 'unknown fobs at this computer' },
  'fobs-at-station': { limit: 60, window: 15 * MINUTE, what: 'unknown fobs at this station' },
  'refused-taps': { limit: 60, window: 5 * MINUTE, what: 'refused taps at doors and tools' },
  'controller-lists': { limit: 120, window: MINUTE, what: 'lists fetched by this controller' },
  'controller-uploads': { limit: 60, window: MINUTE, what: 'uploads from this controller' },
  'station-visits': { limit: 1000, window: 15 * MINUTE, what: 'fob requests from this network' },
  'account-changes': { limit: 40, window: HOUR, what: 'changes to your account' },
  'trainer-changes': { limit: 300, window: HOUR, what: 'tries to grant or take away roles' },
  'field-views': { limit: 60, window: HOUR, what: "looks at members' details" },
  'email-changes': { limit: 5, window: HOUR, what: 'changes of address' },
  invitations: { limit: 3, window: DAY, what: 'invitations to this address' },
  'api-calls': { limit: 6000, window: MINUTE, what: 'API calls from this client' },
  'app-requests': { limit: 5000, window: 15 * MINUTE, what: 'sign-ins started from this network' },
  'forward-auth': { limit: 300, window: 15 * MINUTE, what: 'sign-ins to apps behind a proxy' },
  'device-codes': { limit: 30, window: 15 * MINUTE, what: 'wrong device codes from this network' },
  'client-secrets': { limit: 10, window: 15 * MINUTE, what: 'wrong secrets for this client' },
} as const;

export type Rule = keyof typeof RULES;

export interface ReachedLimit {
  rule: Rule;
  subject: string;
  /** The subject, or the address of the member whose id it is. */
  who: string;
  what: string;
  expires: Date;
}

export class TooManyTries extends Refusal {
  readonly retryAfterSeconds: number;

  constructor(rule: Rule, wait: number) {
    const minutes = Math.ceil(wait / MINUTE);
    const when =
      minutes > 90 ? `${Math.ceil(minutes / 60)} hours` : minutes > 1 ? `${minutes} minutes` : 'a minute';
    super(`There have been too many ${RULES[rule].what}. Try again in ${when}.`, { status: 429 });
    this.retryAfterSeconds = Math.ceil(wait / SECOND);
  }
}

/** One IPv6 subscriber holds a whole /64. */
export function networkOf(ip: string | undefined): string {
  if (!ip || !ipaddr.isValid(ip)) return 'unknown';
  const address = ipaddr.process(ip);
  if (address instanceof ipaddr.IPv4) return address.toString();
  return `${new ipaddr.IPv6([...address.parts.slice(0, 4), 0, 0, 0, 0]).toString()}/64`;
}

/** Addresses that differ only by a +tag, or at Gmail by dots, reach one mailbox. */
export function mailboxOf(email: string): string {
  const [local = '', domain = ''] = email.replace(/\+[^@]*/, '').split('@');
  return /^g(oogle)?mail\.com$/.test(domain)
    ? `${local.replaceAll('.', '')}@gmail.com`
    : `${local}@${domain}`;
}

interface Needs {
  db: Database;
  clock: Clock;
  acting: Acting;
  audit: Audit;
}

/** Fixed windows, counted in Postgres so that every node sees the same count. */
export class RateLimits {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** The network that the current request came from. */
  get network(): string {
    return networkOf(this.#use.acting.origin.ip);
  }

  /** Counts one try, and refuses past the limit. Call it outside any transaction that may roll back. */
  async spend(rule: Rule, subject: string = this.network): Promise<void> {
    const { db, clock } = this.#use;
    const { hits, expires } = (await db.row<{ hits: number; expires: Date }>(
      `insert into rate_limits as r values ($1, $2, 1, $4)
       on conflict (rule, subject) do update set
         hits = case when r.expires <= $3 then 1 else least(r.hits, $5) + 1 end,
         expires = case when r.expires <= $3 then $4 else r.expires end
       returning hits, expires`,
      [rule, subject, clock.date(), clock.in(RULES[rule].window), RULES[rule].limit],
    ))!;
    if (hits > RULES[rule].limit) throw new TooManyTries(rule, expires.getTime() - clock.now());
  }

  async reached(search: string): Promise<ReachedLimit[]> {
    const limits = Object.fromEntries(Object.entries(RULES).map(([rule, { limit }]) => [rule, limit]));
    const rows = await this.#use.db.rows<ReachedLimit>(
      `select * from (
         select rule, subject, expires, coalesce((select email from members
           where id = substring(subject from '^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$')::uuid), subject) as who
         from rate_limits where expires > $1 and hits >= ($2::jsonb ->> rule)::int) reached
       where strpos(who, $3) > 0 order by expires desc limit 100`,
      [this.#use.clock.date(), limits, tidy(search).toLowerCase()],
    );
    return rows.map((row) => ({ ...row, what: RULES[row.rule].what }));
  }

  async clear(rule: string, subject: string): Promise<void> {
    const sql = 'delete from rate_limits where rule = $1 and subject = $2';
    // The subject is left out of the record: it may be an address that must be erasable.
    await this.#use.audit.change(
      'system.limit-cleared',
      { detail: { rule } },
      async () => (await this.#use.db.run(sql, [rule, subject])) > 0,
    );
  }

  /** Forgets every count that is about a member. */
  async forget({ id, email }: { id: string; email: string }): Promise<void> {
    const sql = `delete from rate_limits where subject in ($1, $2) or (rule = 'join-to-mailbox' and subject = $3)`;
    await this.#use.db.run(sql, [id, email, mailboxOf(email)]);
  }

  /** Gives back a try that succeeded. Counting first means that racing guesses cannot pass the limit. */
  async refund(rule: Rule, subject: string = this.network): Promise<void> {
    const sql =
      'update rate_limits set hits = least(hits, $3) - 1 where rule = $1 and subject = $2 and hits > 0';
    await this.#use.db.run(sql, [rule, subject, RULES[rule].limit]);
  }
}
