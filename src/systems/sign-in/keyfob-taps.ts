import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import { type Clock, MINUTE } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { matchesHash, newToken, type Reference, sha256 } from '../../base/secrets.ts';
import { msg } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import type { Session, Sessions } from '../access/sessions.ts';
import type { Catalog, CatalogCache } from '../apps/catalog.ts';
import { STATION_SCOPE } from '../apps/client-rules.ts';
import type { Client } from '../apps/client.ts';
import type { Members } from '../members/members.ts';
import type { Audit } from '../records/audit.ts';
import type { Flow, Flows } from '../records/flows.ts';
import { networkOf, type RateLimits } from '../records/rate-limits.ts';
import { checkEnrollable, parseUid } from './keyfob-uid.ts';
import { fobTaken, type Keyfobs } from './keyfobs.ts';
import type { SignInRequest } from './magic-links.ts';

interface TapData {
  station: string;
  request: SignInRequest;
  /** Set when the fob is to be added to a member, rather than to sign in. */
  enrol?: { memberId: string; by: string };
  answer?: { ticketHash: string; sealedUid: string; expires: number };
}

/** Its state goes from `waiting` to `tapped` to `used`. */
export type Tap = Flow<TapData>;

const KIND = 'keyfob tap';
const TICKET_LIFETIME = MINUTE;

const over = (): Refusal =>
  new Refusal(msg('This fob request is finished or has expired. Start again.'), { status: 410 });

export const stationsIn = ({ clients }: Catalog): Client[] =>
  [...clients.values()].filter((client) => client.stationUrl && client.scopes.includes(STATION_SCOPE));

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  audit: Audit;
  catalog: CatalogCache;
  flows: Flows;
  keyfobs: Keyfobs;
  members: Members;
  rateLimits: RateLimits;
  sessions: Sessions;
}

/**
 * A browser goes to a station, the station tells us what was tapped, and the browser comes back with a
 * ticket. Finishing takes both the ticket and the cookie of the browser that set out.
 */
export class KeyfobTaps {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async start(data: TapData): Promise<{ cookie: Reference; url: string }> {
    const { catalog, flows, rateLimits } = this.#use;
    const station = stationsIn(await catalog.current()).find(({ id }) => id === data.station);
    if (!station) throw new Refusal(msg('That fob station is not set up. Ask an admin.'));
    await rateLimits.spend('station-visits');
    const cookie = await flows.start(KIND, data, { memberId: data.enrol?.by });
    const url = new URL(station.stationUrl!);
    url.searchParams.set('flow', cookie.id);
    return { cookie, url: url.href };
  }

  /** A station reports a tap. Returns where it should send the browser. */
  async report(station: string, flowId: string, typedUid: string, kiosk: string): Promise<string> {
    const { clock, config, flows, vault } = this.#use;
    const uid = parseUid(typedUid);
    const tap = await flows.findById<TapData>(KIND, flowId);
    if (tap?.state !== 'waiting' || tap.expired || tap.data.station !== station) throw over();
    await (tap.data.enrol ? this.#checkFree(uid, tap.data.enrol) : this.#checkKnown(uid, station, kiosk));

    const ticket = newToken();
    const answer = {
      ticketHash: sha256(ticket).toString('hex'),
      sealedUid: vault.seal('tapped fob', uid).toString('hex'),
      expires: clock.now() + TICKET_LIFETIME,
    };
    if (!(await flows.advance(tap, 'waiting', 'tapped', { ...tap.data, answer }))) throw over();
    return `${config.issuer}/keyfob/${tap.id}?ticket=${ticket}`;
  }

  find(cookie: Reference | undefined): Promise<Tap | undefined> {
    return this.#use.flows.find<TapData>(KIND, cookie);
  }

  /** Spends the ticket, and returns the UID that was tapped. */
  async redeem(tap: Tap, ticket: string): Promise<string> {
    const { answer } = tap.data;
    const good =
      answer?.sealedUid && matchesHash(ticket, answer.ticketHash) && this.#use.clock.now() < answer.expires;
    if (!stationsIn(await this.#use.catalog.current()).some(({ id }) => id === tap.data.station))
      throw over();
    if (!good || !(await this.#use.flows.advance(tap, 'tapped', 'used'))) throw over();
    return this.#use.vault.open<string>('tapped fob', Buffer.from(answer.sealedUid, 'hex'));
  }

  signIn(tap: Tap, ticket: string, current: Session | undefined): Promise<Session> {
    const { db, keyfobs, sessions } = this.#use;
    return db.transaction(async () => {
      const fob = await keyfobs.noteUse(keyfobs.hash(await this.redeem(tap, ticket)));
      if (!fob) throw over();
      return sessions.authenticate(fob.memberId, 'keyfob', current, { credential: fob.id });
    });
  }

  async #checkKnown(uid: string, station: string, kiosk: string): Promise<void> {
    const { audit, keyfobs, members, rateLimits } = this.#use;
    const limits = [
      ['fobs-at-kiosk', `${station} ${networkOf(kiosk)}`],
      ['fobs-at-station', station],
    ] as const;
    for (const [rule, subject] of limits) await rateLimits.spend(rule, subject);
    const fob = await keyfobs.find(keyfobs.hash(uid));
    if (fob) await keyfobs.learn([uid]);
    if (!(await members.findActive(fob?.memberId ?? null))) {
      const detail = { method: 'keyfob', reason: fob ? 'not active' : 'unknown fob' };
      await audit.record('sign-in.failed', { memberId: fob?.memberId, clientId: station, detail });
      throw new Refusal(
        msg('That fob is not known here. Try again, or sign in another way and add it to your account.'),
        {
          status: 404,
          code: 'unknown_fob',
          field: 'uid',
        },
      );
    }
    for (const [rule, subject] of limits) await rateLimits.refund(rule, subject);
  }

  async #checkFree(uid: string, { memberId, by }: { memberId: string; by: string }): Promise<void> {
    const { keyfobs, rateLimits } = this.#use;
    // The answer tells whether a UID is in use, so a member cannot ask it without limit.
    if (memberId === by) await rateLimits.spend('account-changes', by);
    const fob = await keyfobs.find(keyfobs.hash(checkEnrollable(uid)));
    if (fob && fob.memberId !== memberId) throw fobTaken();
  }
}
