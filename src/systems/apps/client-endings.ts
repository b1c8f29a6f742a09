// What a change to a client takes from the tokens that it holds as itself. Those are not stored, so each
// names the client's edition when it was issued, and the client remembers when each thing was withdrawn.
import { isDeepStrictEqual } from 'node:util';
import type { ClientSettings } from './client-settings.ts';
import { isOwnGrant } from './grant-names.ts';

/** The time of withdrawal, by scope or resource. */
export type Withdrawn = Record<string, number>;

interface History {
  created: number;
  withdrawn: Withdrawn;
}

const EVERYTHING = ' ';

export const editionOf = ({ created, withdrawn }: History): number =>
  Math.max(created, ...Object.values(withdrawn));

/** Whether a token of that edition has never lost this scope or resource. A re-added client inherits none. */
export function stillHolds(client: History, edition: unknown, name = EVERYTHING): boolean {
  const since = Object.hasOwn(client.withdrawn, name) ? client.withdrawn[name]! : client.created;
  return typeof edition === 'number' && since <= edition && edition <= editionOf(client);
}

const proofsOf = ({ authMethod, grants, jwks, jwksUri, certificate }: ClientSettings): unknown[] =>
  [authMethod, ...grants.filter(isOwnGrant), ...(jwks?.keys ?? []), jwksUri, certificate].filter(Boolean);

const lost = <Item>(before: Item[], after: Item[]): Item[] =>
  before.filter((item) => !after.some((kept) => isDeepStrictEqual(item, kept)));

/** Whoever had an old secret or key may also have tokens, so then they all end. */
export function withdrawnAfter(
  before: ClientSettings & History,
  after: ClientSettings,
  newSecret: boolean,
  now: number,
): Withdrawn {
  const time = Math.max(now, editionOf(before) + 1);
  if (newSecret || lost(proofsOf(before), proofsOf(after)).length) return { [EVERYTHING]: time };
  const names = [...lost(before.scopes, after.scopes), ...lost(before.resources, after.resources)];
  return { ...before.withdrawn, ...Object.fromEntries(names.map((name) => [name, time])) };
}
