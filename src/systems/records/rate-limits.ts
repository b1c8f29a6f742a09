import ipaddr from 'ipaddr.js';
import type { Database } from '../../../adapters/database.ts';
import type { Acting } from '../../base/acting.ts';
import { type Clock, DAY, HOUR, MINUTE, SECOND } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { tidy } from '../../base/text.ts';
import { msg, type Text } from '../../base/wording.ts';
import type { Audit } from './audit.ts';

interface Allowance {
  limit: number;
  window: number;
  says: Text;
}

const allow = (limit: number, window: number, says: Text): Allowance => ({ limit, window, says });

/** Limits by address are wide, because a whole building signs in from one. Members never meet the unmarked ones. */
export const RULES = {
  'mail-to-address': allow(5, 15 * MINUTE, msg('There have been too many emails to this address.')),
  'mail-to-address-daily': allow(25, DAY, msg('There have been too many emails to this address today.')),
  'mail-to-self': allow(10, 15 * MINUTE, msg('There have been too many emails to your address.')),
  'mail-from-ip': allow(
    200,
    15 * MINUTE,
    msg('There have been too many emails asked for from this network.'),
  ),
  'join-to-address': allow(
    3,
    15 * MINUTE,
    msg('There have been too many requests to join for this address.'),
  ),
  'join-to-mailbox': allow(10, DAY, msg('There have been too many requests to join for this mailbox today.')),
  'join-from-ip': allow(120, HOUR, msg('There have been too many requests to join from this network.')),
  'join-by-link': allow(500, HOUR, msg('There have been too many requests to join by this link.')),
  'mail-to-approvers': allow(50, DAY, 'There have been too many emails about applicants today.'),
  totp: allow(5, 15 * MINUTE, msg('There have been too many wrong codes.')),
  'totp-daily': allow(20, DAY, msg('There have been too many wrong codes today.')),
  'recovery-codes': allow(10, HOUR, msg('There have been too many wrong recovery codes.')),
  'bad-passkeys': allow(
    100,
    15 * MINUTE,
    msg('There have been too many refused passkeys from this network.'),
  ),
  'fobs-at-kiosk': allow(10, 5 * MINUTE, msg('There have been too many unknown fobs at this computer.')),
  'fobs-at-station': allow(60, 15 * MINUTE, msg('There have been too many unknown fobs at this station.')),
  'refused-taps': allow(60, 5 * MINUTE, 'There have been too many refused taps at doors and tools.'),
  'controller-lists': allow(120, MINUTE, 'There have been too many lists fetched by this controller.'),
  'controller-uploads': allow(60, MINUTE, 'There have been too many uploads from this controller.'),
  'station-visits': allow(1000, 15 * MINUTE, msg('There have been too many fob requests from this network.')),
  'account-changes': allow(40, HOUR, msg('There have been too many changes to your account.')),
  cards: allow(60, HOUR, msg('There have been too many cards made.')),
  'card-checks': allow(300, 15 * MINUTE, msg('There have been too many cards checked from this network.')),
  'look-changes': allow(120, HOUR, 'There have been too many changes to the look.'),
  'trainer-changes': allow(300, HOUR, msg('There have been too many tries to grant or take away roles.')),
  'field-views': allow(60, HOUR, msg("There have been too many looks at members' details.")),
  'email-changes': allow(5, HOUR, msg('There have been too many changes of address.')),
  invitations: allow(3, DAY, 'There have been too many invitations to this address.'),
  'api-calls': allow(6000, MINUTE, 'There have been too many API calls from this client.'),
  'app-requests': allow(
    5000,
    15 * MINUTE,
    msg('There have been too many sign-ins started from this network.'),
  ),
  'forward-auth': allow(300, 15 * MINUTE, msg('There have been too many sign-ins to apps behind a proxy.')),
  'device-codes': allow(
    30,
    15 * MINUTE,
    msg('There have been too many wrong device codes from this network.'),
  ),
  'client-secrets': allow(10, 15 * MINUTE, 'There have been too many wrong secrets for this client.'),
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

export function tryAgainLater(problem: Text, wait: number): Text {
  const minutes = Math.max(1, Math.ceil(wait / MINUTE));
  return minutes > 90
    ? msg('{problem} Try again in {hours} hours.', { problem, hours: Math.ceil(minutes / 60) })
    : msg('{problem} Try again in {minutes, plural, one {a minute} other {# minutes}}.', {
        problem,
        minutes,
      });
}

export class TooManyTries extends Refusal {
  readonly retryAfterSeconds: number;

  constructor(rule: Rule, wait: number) {
    super(tryAgainLater(RULES[rule].says, wait), { status: 429 });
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

  /** As `spend`, for a caller that carries on either way. False past the limit. */
  async trySpend(rule: Rule, subject: string): Promise<boolean> {
    try {
      await this.spend(rule, subject);
      return true;
    } catch (error) {
      if (error instanceof TooManyTries) return false;
      throw error;
    }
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
    const counted = (name: Rule): string =>
      String(RULES[name].says).replace(/^There have been too many |\.$/g, '');
    return rows.map((row) => ({ ...row, what: counted(row.rule) }));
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
