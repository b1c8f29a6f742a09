import type { Command } from 'commander';
import { Refusal } from '../base/refusal.ts';
import type { Systems } from '../systems/index.ts';
import { type Member, type MemberInput, rolesHeld, statusOf } from '../systems/members/member-fields.ts';
import { collect, type Outcome, table, withSystems } from './action.ts';
import { spreadsheetCommands } from './spreadsheet.ts';

function memberJson(member: Member, today: string): object {
  return {
    id: member.id,
    email: member.email,
    email_verified: member.emailVerified,
    name: member.name,
    given_name: member.givenName,
    family_name: member.familyName,
    username: member.username,
    external_id: member.externalId,
    join_date: member.joinDate,
    leave_date: member.leaveDate,
    disabled: member.disabled,
    fields: member.fields,
    roles: rolesHeld(member, today),
  };
}

export const aboutMember = ({ clock }: Systems, member: Member, text: string): Outcome => ({
  json: memberJson(member, clock.today()),
  text,
});

type MemberFlags = MemberInput & { field?: string[] };

function keyAndValue(text: string): [string, string] {
  const [, key, value] = /^([^=]*)=(.*)$/s.exec(text) ?? [];
  if (key === undefined) throw new Refusal('Write a field as key=value, like --field "phone=020 7946 0000".');
  return [key.trim(), value!];
}

/** Saves a member, and warns of each identifier that used to be someone else's. */
async function saveWithWarnings(
  systems: Systems,
  { field = [], ...input }: MemberFlags,
  before: Member | undefined,
  roles?: string[],
): Promise<Outcome> {
  const { membership, formerIdentifiers, profileFields, clock, config } = systems;
  const warnings = await formerIdentifiers.warnings(input, before);
  const { id } = await (before ? membership.update(before.id, input) : membership.add(input, roles));
  const saved = await profileFields.changeByKey(id, Object.fromEntries(field.map(keyAndValue)));
  const done = before
    ? `Saved ${saved.email}.`
    : `Added ${saved.email}. They can sign in at ${config.issuer}`;
  return {
    json: { ...memberJson(saved, clock.today()), ...(warnings.length ? { warnings } : {}) },
    text: [...warnings.map((warning) => `Warning: ${warning}`), done].join('\n'),
  };
}

const withFieldOptions = (command: Command): Command =>
  command
    .option('--name <name>', 'the name that apps show')
    .option('--given-name <name>', 'for apps that want a name in two parts')
    .option('--family-name <name>')
    .option('--username <username>')
    .option('--external-id <id>', 'their id in your membership system')
    .option('--join-date <YYYY-MM-DD>')
    .option('--leave-date <YYYY-MM-DD>', 'their last day as a member')
    .option('--field <key=value>', 'a profile field; repeat for more', collect);

export function memberCommands(program: Command): void {
  const member = program.command('member').description('add, list, change and disable members');

  withFieldOptions(member.command('add <email>').description('add a member'))
    .option('--role <role>', 'grant a role; repeat for more', collect)
    .action(
      withSystems((systems, email: string, { role, ...input }: MemberFlags & { role?: string[] }) =>
        systems.memberLock.hold(() => saveWithWarnings(systems, { ...input, email }, undefined, role)),
      ),
    );

  withFieldOptions(
    member.command('edit <email>').description('change a member; an empty value clears a field'),
  )
    .option('--email <email>', 'their new address')
    .action(
      withSystems((systems, email: string, input: MemberFlags) =>
        systems.memberLock.hold(async () =>
          saveWithWarnings(systems, input, await systems.members.getByEmail(email)),
        ),
      ),
    );

  member
    .command('list')
    .description('list every member')
    .action(
      withSystems(async ({ memberSearch, clock }) => {
        const [all, today] = [await memberSearch.all(), clock.today()];
        const rows = all.map((one) => [
          one.email,
          one.name,
          one.username,
          statusOf(one, today),
          rolesHeld(one, today).join(', '),
        ]);
        return {
          json: all.map((one) => memberJson(one, today)),
          text: table(['EMAIL', 'NAME', 'USERNAME', 'STATUS', 'ROLES'], rows),
        };
      }),
    );

  spreadsheetCommands(member);

  for (const [verb, description] of [
    ['disable', 'shut a member out, ending their sessions and tokens'],
    ['enable', 'let a disabled member sign in again'],
  ] as const) {
    member
      .command(`${verb} <email>`)
      .description(description)
      .action(
        withSystems(async (systems, email: string) => {
          const saved = await systems.membership.setDisabled(
            (await systems.members.getByEmail(email)).id,
            verb === 'disable',
          );
          return aboutMember(systems, saved, `${saved.email} is ${verb}d.`);
        }),
      );
  }
}
