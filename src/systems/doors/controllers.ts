import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import { groupBy } from '../../base/group-by.ts';
import { Refusal } from '../../base/refusal.ts';
import type { Config } from '../../config/index.ts';
import type { CatalogCache } from '../apps/catalog.ts';
import type { Client } from '../apps/client.ts';
import { rolesLetIn } from '../apps/permissions.ts';
import { type Member, shownName, type Standing } from '../members/member-fields.ts';
import type { Members } from '../members/members.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import { checkEnrollable } from '../sign-in/keyfob-uid.ts';
import type { FoundFob, Keyfobs } from '../sign-in/keyfobs.ts';
import type { Caller } from './controller-secrets.ts';
import type { DoorTaps, NewTap } from './door-taps.ts';
import type { LookAlikeNotices } from './look-alike-notices.ts';
import { isBefore, MAX_EVENTS, readEvent } from './offline-events.ts';
import { haveSeveralOwners, isWiegand, parseReading, type Reading, readingOf } from './readings.ts';
import { jointVerdict, type Reason, refuse, type Verdict, verdictFor } from './verdict.ts';

export interface CheckAnswer {
  allow: boolean;
  reason: Reason;
  name: string | null;
}

export interface ListedFob {
  uid: string;
  until: string | null;
}

export interface Upload {
  logged: number;
  repeated: number;
  rejected: { index: number; problem: string }[];
}

export interface MemberVerdict extends Verdict {
  /** The roles that open the controller. */
  roles: string[];
  /** One that is waiting has only a hash: it is in no list, and a Wiegand reader cannot find it. */
  fobs: (Verdict & { waiting: boolean; readsLike: Member[] })[];
}

interface Identified {
  reading?: Reading;
  fobs: FoundFob[];
  /** Undefined for an unknown fob, and for look-alikes. */
  member?: Member;
}

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  catalog: CatalogCache;
  doorTaps: DoorTaps;
  keyfobs: Keyfobs;
  lookAlikeNotices: LookAlikeNotices;
  members: Members;
  rateLimits: RateLimits;
}

/** Answers the boards at doors and tools. */
export class Controllers {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async check({ client, claimSets }: Caller, typed: string): Promise<CheckAnswer> {
    const { clock, doorTaps, rateLimits } = this.#use;
    const { reading, fobs, member } = (await this.#identify(client, [typed]))[0]!;
    const { allow, reason } =
      client.closed || !reading
        ? refuse(client.closed ? 'closed' : 'unreadable')
        : jointVerdict(fobs.map((fob) => verdictFor(fob.member, client, claimSets, clock.today())));

    // Refusals are counted apart, so no flood of them shuts out a member.
    if (allow) await rateLimits.spend('api-calls', client.id);
    else if (!(await rateLimits.trySpend('refused-taps', member?.id ?? client.id)))
      return { allow, reason: fobs.length ? reason : 'too_many_tries', name: null };

    const uid = fobs.length || isWiegand(client) ? undefined : reading?.uids[0];
    await doorTaps.record(client.id, [{ allowed: allow, reason, memberId: member?.id, uid }]);
    // A controller learns the names of its own users only.
    return { allow, reason, name: allow && member ? shownName(member) : null };
  }

  /** In order, so that the same fobs make the same list. */
  async list({ client, claimSets }: Caller): Promise<ListedFob[]> {
    const { clock, doorTaps, keyfobs, lookAlikeNotices, rateLimits } = this.#use;
    await rateLimits.spend('controller-lists', client.id);
    const held = await keyfobs.allReadable(rolesLetIn(client, claimSets));
    const today = clock.today();
    const verdicts = new Map<Standing, Verdict>();
    for (const { standing } of held)
      if (!verdicts.has(standing)) verdicts.set(standing, verdictFor(standing, client, claimSets, today));

    const byReading = groupBy(held, ({ uid }) => readingOf(uid, client));
    const listed: ListedFob[] = [];
    for (const uid of [...byReading.keys()].sort()) {
      const { allow, until } = jointVerdict(
        byReading.get(uid)!.map(({ standing }) => verdicts.get(standing)!),
      );
      // The check refuses a Wiegand 0, which is also what a faulty reader sends.
      if (allow && uid !== '0') listed.push({ uid, until });
    }
    await lookAlikeNotices.tell(client, [...byReading.values()].filter(haveSeveralOwners).flat());
    await doorTaps.record(client.id);
    return listed;
  }

  /** Logs what the controller says that it did, whatever we would have answered. */
  async upload({ client }: Caller, sent: unknown[]): Promise<Upload> {
    const { config, clock, doorTaps, rateLimits } = this.#use;
    if (sent.length > MAX_EVENTS)
      throw new Refusal(`Send at most ${MAX_EVENTS} events at a time.`, { status: 413, field: 'events' });
    await rateLimits.spend('controller-uploads', client.id);
    const read = sent.map((event) => readEvent(event, clock.now() - config.tapRetention, clock.now()));
    const events = read.filter((event) => typeof event !== 'string');
    const found = await this.#identify(
      client,
      events.map(({ uid }) => uid),
    );
    const taps = events.map((event, index): NewTap => {
      const { reading, fobs, member } = found[index]!;
      const known = event.allow ? 'allowed' : 'not_listed';
      const wasHeld = fobs.some(({ created }) => !isBefore(event, created));
      const reason = wasHeld ? known : reading ? 'unknown_fob' : 'unreadable';
      return { allowed: event.allow, reason, memberId: wasHeld ? member?.id : undefined, event };
    });
    const logged = await doorTaps.record(client.id, taps);
    return {
      logged,
      repeated: taps.length - logged,
      rejected: read.flatMap((problem, index) => (typeof problem === 'string' ? [{ index, problem }] : [])),
    };
  }

  /** What a check would answer for this member, and for each of their fobs, without logging a tap. */
  async explain(client: Client, member: Member): Promise<MemberVerdict> {
    const { catalog, clock, keyfobs } = this.#use;
    const { claimSets } = await catalog.current();
    const judge = (one: Member): Verdict => verdictFor(one, client, claimSets, clock.today());
    const uids = await keyfobs.uidsOf(member.id);
    const readings = uids.map((uid) => (uid && parseReading(readingOf(uid, client), client)) || undefined);
    const fobs = (await this.#find(client, readings)).map((found, index) => {
      const others = found.map((fob) => fob.member).filter(({ id }) => id !== member.id);
      const waiting = uids[index] === null;
      const seen = waiting ? !isWiegand(client) : found.length > 0;
      const verdict = seen ? jointVerdict([member, ...others].map(judge)) : refuse('unknown_fob');
      return { ...verdict, waiting, readsLike: others };
    });
    return { ...judge(member), roles: rolesLetIn(client, claimSets), fobs };
  }

  /** An unknown fob that was just tapped becomes this member's. */
  giveTappedFob(tapId: string | number, memberId: string): Promise<void> {
    const { db, catalog, doorTaps, keyfobs, members } = this.#use;
    return db.transaction(async () => {
      const tap = await doorTaps.takeUid(tapId);
      if (tap?.uid) return keyfobs.add(await members.get(memberId), checkEnrollable(tap.uid));
      const client = tap && (await catalog.current()).clients.get(tap.clientId);
      if (client && isWiegand(client)) {
        throw new Refusal(
          "A Wiegand reader may send only part of a fob's number. Add the fob on the member's page, at a fob station or by its whole number.",
        );
      }
      throw new Refusal('That tap is too old, or its fob has been given out. Tap the fob again.', {
        status: 410,
      });
    });
  }

  /** Finds the fobs behind each reading. One that had only a hash now joins the lists. */
  async #identify(client: Client, typed: string[]): Promise<Identified[]> {
    const { keyfobs, lookAlikeNotices } = this.#use;
    const readings = typed.map((text) => parseReading(text, client));
    const sets = await this.#find(client, readings);
    await keyfobs.learn(sets.flat().flatMap(({ uid, waiting }) => (waiting ? [uid] : [])));
    await lookAlikeNotices.tell(client, sets.filter(haveSeveralOwners).flat());
    return sets.map((fobs, index) => ({
      reading: readings[index],
      fobs,
      member: haveSeveralOwners(fobs) ? undefined : fobs[0]?.member,
    }));
  }

  async #find(client: Client, readings: (Reading | undefined)[]): Promise<FoundFob[][]> {
    const found = await this.#use.keyfobs.matching(readings.map((reading) => reading ?? { uids: [] }));
    return found.map((fobs, index) =>
      fobs.filter(({ uid, exact }) => exact || readingOf(uid, client) === readings[index]?.text),
    );
  }
}
