import { type Clock, MINUTE, SECOND } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { msg } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import type { CatalogCache } from '../apps/catalog.ts';
import { keyStates } from '../apps/signing-keys.ts';
import { type Member, rolesHeld } from '../members/member-fields.ts';
import type { Members } from '../members/members.ts';
import type { Roles } from '../members/roles.ts';
import type { Flows } from '../records/flows.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import { CARD_ALG, type CardFacts, readCard, signCard } from './card-token.ts';

const KIND = 'card';
const LIFETIME = 10 * MINUTE;
const SINGLE_FACTS = ['name', 'member_since', 'member_until'] as const;

/** A longer one makes a QR code too fine for a phone's screen. */
const LONGEST_CARD = 1500;
const LONGEST_INPUT = 4000;

export interface Ticked {
  facts: string[];
  roles: string[];
}

export interface Card {
  text: string;
  facts: CardFacts;
  expires: Date;
  msLeft: number;
}

interface Needs {
  config: Config;
  clock: Clock;
  catalog: CatalogCache;
  flows: Flows;
  members: Members;
  rateLimits: RateLimits;
  roles: Roles;
}

/**
 * Membership cards. A card's `jti` is the random id of a flow, which alone says whose it is. So two cards have
 * nothing in common, and whatever cancels a member's flows ends their cards for good.
 */
export class Cards {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** All that the member could show today. A username never stands in for the name: apps know them by it. */
  async factsOf(member: Member): Promise<CardFacts & { roles: string[] }> {
    const { clock, roles } = this.#use;
    const held = rolesHeld(member, clock.today());
    return {
      name: member.name ?? ([member.givenName, member.familyName].filter(Boolean).join(' ') || undefined),
      member_since: member.joinDate ?? undefined,
      member_until: member.leaveDate ?? undefined,
      roles: (await roles.all())
        .filter(({ name, showable }) => showable && held.includes(name))
        .map(({ name }) => name),
    };
  }

  /** What was not ticked is left out altogether, so not even a digest tells of it. */
  async make(member: Member, ticked: Ticked): Promise<Card> {
    const { config, clock, catalog, flows, rateLimits } = this.#use;
    await rateLimits.spend('cards', member.id);
    const all = await this.factsOf(member);
    const names = SINGLE_FACTS.filter((name) => ticked.facts.includes(name));
    if (names.some((name) => !all[name]) || ticked.roles.some((role) => !all.roles.includes(role)))
      throw new Refusal(
        msg('Something that you ticked can no longer be shown. Check the list, and try again.'),
        {
          status: 409,
        },
      );
    const facts: CardFacts = Object.fromEntries(names.map((name) => [name, all[name]]));
    if (ticked.roles.length) facts.roles = all.roles.filter((role) => ticked.roles.includes(role));

    const key = keyStates((await catalog.current()).keys, clock.now()).find(({ alg }) => alg === CARD_ALG)!;
    const iat = Math.floor(clock.now() / SECOND);
    const exp = iat + LIFETIME / SECOND;
    const { id } = await flows.start(KIND, {}, { memberId: member.id, lifetime: LIFETIME });
    const text = await signCard({ iss: config.issuer, jti: id, iat, exp }, facts, key);
    if (text.length > LONGEST_CARD) throw new Refusal(msg('That is too much for one QR code. Tick less.'));
    return { text, facts, expires: new Date(exp * SECOND), msLeft: exp * SECOND - clock.now() };
  }

  /** Takes a card or its link, as pasted. Refuses unless the membership and every fact on it stand now. */
  async check(pasted: string): Promise<Card> {
    const { config, clock, catalog, flows, members, rateLimits } = this.#use;
    await rateLimits.spend('card-checks');
    const text = cardIn(pasted);
    const claims = await readCard(text, config.issuer, (await catalog.current()).keys);
    if (!claims) throw new Refusal(msg('This is not one of our cards, or it has been altered or cut short.'));

    const expires = new Date(claims.exp * SECOND);
    const flow = await flows.findById(KIND, claims.jti);
    if (expires <= clock.date() || flow?.expired)
      throw new Refusal(msg('This card has expired. Ask for a new one.'));

    // One answer for all of these: why a membership ended is not the checker's business.
    const member = await members.findActive(flow?.state === 'waiting' ? flow.memberId : null);
    if (!member)
      throw new Refusal(msg('This card is no longer valid: it was withdrawn, or the membership has ended.'));

    const now = await this.factsOf(member);
    const { name, member_since, member_until, roles } = claims;
    const changed = SINGLE_FACTS.some((fact) => fact in claims && claims[fact] !== now[fact]);
    if (changed || roles?.some((role) => !now.roles.includes(role)))
      throw new Refusal(msg('Something on this card is no longer true. Ask for a new one.'));
    const msLeft = expires.getTime() - clock.now();
    return { text, facts: { name, member_since, member_until, roles }, expires, msLeft };
  }
}

/** Mail wraps long lines, and some scanners escape the tildes. */
function cardIn(pasted: string): string {
  if (pasted.length > LONGEST_INPUT)
    throw new Refusal(msg('That is too long to be a card.'), { status: 413 });
  const text = pasted.replace(/[\s\p{Cf}"'<>]/gu, '').replace(/%7E/gi, '~');
  if (!text) throw new Refusal(msg('Paste the text of a card.'));
  return /[?&]card=([^&#]*)/.exec(text)?.[1] ?? text;
}
