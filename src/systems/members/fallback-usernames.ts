// What apps call a member who has chosen no username, such as ada-3f9a1c. It is given once and never changes.
import { randomUUID } from 'node:crypto';
import type { Database } from '../../../adapters/database.ts';
import { Refusal } from '../../base/refusal.ts';
import { msg } from '../../base/wording.ts';
import type { FormerIdentifiers } from './former-identifiers.ts';
import { formerHolders, retiredFallback } from './identifiers.ts';
import type { Saved } from './member-fields.ts';

interface Records {
  db: Database;
  formerIdentifiers: FormerIdentifiers;
}

/** With the dash and the code, this makes Discourse's limit of 20 characters. */
const LONGEST_WORD = 13;
const CODE_LENGTH = 6;
const SOUNDS_OFFICIAL = /^(admin|root$|sysop|system|superuser|moderator|staff|support|(web|post|host)master)/;

/** Undefined unless the text starts with a word in the letters A to Z, accents aside. */
function firstWord(text: string | null): string | undefined {
  const plain = text?.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  const word = plain?.match(/^[a-z]{2,}(?!\p{L})/u)?.[0];
  return word && !SOUNDS_OFFICIAL.test(word) ? word.slice(0, LONGEST_WORD) : undefined;
}

function draw({ id, givenName, name, email }: Saved['after'], attempt: number): string {
  const word = firstWord(givenName) ?? firstWord(name) ?? firstWord(email) ?? 'member';
  let code = (attempt ? randomUUID() : id).slice(0, CODE_LENGTH);
  // Numbered usernames, such as member001234, stay free for a later import.
  while (/^\d+$/.test(code)) code = randomUUID().slice(0, CODE_LENGTH);
  return `${word}-${code}`;
}

/** The fallback that a username could pass for, in an app that drops or trims punctuation. */
function fallbackResembling(username: string | null): string | undefined {
  const bare = username?.toLowerCase().replace(/[._-]/g, '');
  // The first is the column's default.
  const parts =
    bare?.match(/^(member)([0-9a-f]{13})$/) ?? bare?.match(`^([a-z]+)([0-9a-f]{${CODE_LENGTH}})$`);
  return parts ? `${parts[1]}-${parts[2]}` : undefined;
}

/** For each new member, by id, a fallback that nobody has or had, and that none of `saved` is choosing. */
export async function freeFallbacks(
  { db, formerIdentifiers }: Records,
  saved: Saved[],
): Promise<Map<string, string>> {
  const given = new Map<string, string>();
  const taken = new Set(saved.map(({ after }) => fallbackResembling(after.username)));
  let waiting = saved.filter(({ before }) => !before).map(({ after }) => after);
  for (let attempt = 0; waiting.length; attempt++) {
    const drawn = waiting.map((member) => ({ id: member.id, username: draw(member, attempt) }));
    const history = await formerIdentifiers.historyOf(drawn);
    // One index probe for each value, whatever the statistics say in the middle of an import.
    const held = await db.unprepared<{ value: string }>(
      `select value from unnest($1::text[]) value
       where (select true from members where fallback_username = value) or (select true from members where lower(username) = value)`,
      [drawn.map(({ username }) => username)],
    );
    for (const { value } of held) taken.add(value);
    for (const { id, username } of drawn) {
      if (!taken.has(username) && !formerHolders(history, 'username', username).length)
        given.set(id, username);
      taken.add(username);
    }
    waiting = waiting.filter(({ id }) => !given.has(id));
  }
  return given;
}

/** Not even an admin may hand on a fallback, and that outlasts its member. */
export async function refuseOthersFallbacks(
  { db, formerIdentifiers }: Records,
  saved: Saved[],
): Promise<void> {
  const wanted = saved.flatMap(({ before, after: { username } }) => {
    const fallback = username !== before?.username && fallbackResembling(username);
    return fallback && fallback !== before?.fallbackUsername ? { username, fallback } : [];
  });
  if (!wanted.length) return;
  const history = await formerIdentifiers.historyOf(
    wanted.map(({ fallback }) => ({ username: retiredFallback(fallback) })),
  );
  const rows = await db.unprepared<{ value: string }>(
    'select value from unnest($1::text[]) value where (select true from members where fallback_username = value)',
    [wanted.map(({ fallback }) => fallback)],
  );
  const held = new Set(rows.map(({ value }) => value));
  const clash = wanted.find(
    ({ fallback }) =>
      held.has(fallback) || formerHolders(history, 'username', retiredFallback(fallback)).length,
  );
  if (!clash) return;
  throw new Refusal(
    msg('Apps could take "{username}" for another member. Choose a different username.', {
      username: clash.username,
    }),
    {
      status: 409,
      field: 'username',
    },
  );
}
