import type { Command } from 'commander';
import { parseList } from '../base/text.ts';
import { formatTime } from '../base/time-text.ts';
import { explain } from '../systems/access/explain.ts';
import { type Advice, withAdvice } from '../systems/access/refusal-advice.ts';
import type { RefusedRequest } from '../systems/access/refused-requests.ts';
import type { ClaimSet } from '../systems/apps/claim-set.ts';
import type { Client } from '../systems/apps/client.ts';
import { explainDoor } from '../systems/doors/explain.ts';
import { REASONS } from '../systems/doors/verdict.ts';
import type { Systems } from '../systems/index.ts';
import type { Member } from '../systems/members/member-fields.ts';
import { collect, table, withSystems } from './action.ts';
import { claimSetJson } from './role.ts';

const from = (sets: ClaimSet[] | undefined): string =>
  sets
    ? sets.map(({ id, role }) => `role ${role}, ClaimSet ${id}`).join('; ') || 'none of their roles'
    : 'their profile';

const asJson = (sources: Record<string, ClaimSet[]>): object =>
  Object.fromEntries(Object.entries(sources).map(([name, sets]) => [name, sets.map(claimSetJson)]));

function describeRefused({
  problem,
  sent,
  registered,
  fix,
  settled,
  times,
  lastAt,
}: RefusedRequest & Advice): string {
  return [
    `${problem} (${times === 1 ? 'once,' : `${times} times, last`} ${formatTime(lastAt)})`,
    ...(sent ? [`Sent (unverified): ${sent}`] : []),
    ...(registered ? [`Registered: ${registered.join(', ') || 'none'}`] : []),
    settled ? 'Fixed: the settings allow this.' : fix,
  ].join('\n  ');
}

const refusedJson = ({ lastAt, settled = false, ...rest }: RefusedRequest & Advice): object => ({
  ...rest,
  settled,
  last_at: lastAt,
});

interface Answer {
  json: object;
  paragraphs: string[];
}

async function atApp(systems: Systems, member: Member, client: Client, asked?: string[]): Promise<Answer> {
  const { allowed, missing, minLevel, scopes, claims, sources } = explain(
    member,
    client,
    await systems.catalog.current(),
    systems.clock,
    asked && parseList(asked.join(' ')),
  );
  const verdict = allowed
    ? `can sign in to ${client.label}, at ${minLevel} or above`
    : `cannot sign in to ${client.label}`;
  const details = [
    table(
      ['SCOPE', 'FROM'],
      scopes.map((name) => [name, from(sources.scopes[name])]),
    ),
    table(
      [client.protocol === 'forward-auth' ? 'HEADER' : 'CLAIM', 'VALUE', 'FROM'],
      Object.entries(claims).map(([name, value]) => [
        name,
        JSON.stringify(value),
        from(sources.claims[name]),
      ]),
    ),
  ];
  return {
    json: {
      allowed,
      missing,
      min_level: minLevel,
      scopes,
      claims,
      sources: { scopes: asJson(sources.scopes), claims: asJson(sources.claims) },
    },
    paragraphs: [[`${member.email} ${verdict}.`, ...missing].join('\n'), ...(allowed ? details : [])],
  };
}

async function atDoor(systems: Systems, member: Member, client: Client): Promise<Answer> {
  const { allowed, missing, roles, until, lastCalled, taps } = await explainDoor(systems, member, client);
  const verdict = allowed
    ? `can use ${client.label}, by the role ${roles.join(', ')}${until ? `, until ${until}` : ''}`
    : `cannot use ${client.label}`;
  const rows = taps.map((tap) => [
    `${tap.timeUnknown ? 'before ' : ''}${formatTime(tap.at)}`,
    `${REASONS[tap.reason]}${tap.offline ? ' (offline)' : ''}`,
  ]);
  return {
    json: {
      allowed,
      missing,
      roles,
      until,
      last_called: lastCalled,
      taps: taps.map(({ at, allowed, reason, offline }) => ({ at, allowed, reason, offline })),
    },
    paragraphs: [
      [`${member.email} ${verdict}.`, ...missing].join('\n'),
      lastCalled
        ? `It last called ${formatTime(lastCalled)}.`
        : 'It has never called. Check its network, id and secret.',
      rows.length ? table(['TAPPED', 'ANSWER'], rows) : 'No tap of theirs is logged there.',
    ],
  };
}

export function explainCommands(program: Command): void {
  program
    .command('explain <email> <client>')
    .description('show whether a member gets into an app, a door or a tool, with what, and why')
    .option('--scope <scope>', 'what the app asks for; without this, all that they may have', collect)
    .action(
      withSystems(async (systems, email: string, id: string, { scope }: { scope?: string[] }) => {
        const [member, client] = [await systems.members.getByEmail(email), await systems.clients.get(id)];
        const { json, paragraphs } = await (client.protocol === 'controller'
          ? atDoor(systems, member, client)
          : atApp(systems, member, client, scope));
        const refused = withAdvice(client, await systems.refusedRequests.of(client.id));
        const lately = refused.length
          ? ["Lately refused. Anyone can send a request in this app's name.", ...refused.map(describeRefused)]
          : [];
        return {
          json: { ...json, refused: refused.map(refusedJson) },
          text: [...paragraphs, ...lately].join('\n\n'),
        };
      }),
    );
}
