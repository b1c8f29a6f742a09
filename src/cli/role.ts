import type { Command } from 'commander';
import type { ClaimSet } from '../systems/apps/claim-set.ts';
import { formatTerm, type Role, type RoleInput } from '../systems/members/role-fields.ts';
import { table, withSystems } from './action.ts';
import { aboutMember } from './member.ts';

export const claimSetJson = ({ id, role, clientId, claims }: ClaimSet): object => ({
  id,
  role,
  client_id: clientId,
  claims,
});

const roleJson = (role: Role): object => ({
  name: role.name,
  description: role.description,
  managed_by: role.managedBy,
  term: formatTerm(role),
  listed: role.listed,
  showable: role.showable,
});

const withRoleOptions = (command: Command): Command =>
  command
    .option('--description <text>')
    .option('--managed-by <role>', 'the role whose holders may grant this one; "" for none')
    .option('--term <duration>', 'the longest that they may grant it for, like 365d; "" for no limit')
    .option('--listed', 'show it to every member, with whom to ask')
    .option('--no-listed', 'show it only to its holders')
    .option('--showable', 'let holders put it on their membership card')
    .option('--no-showable', 'keep it off membership cards');

function claimSetCommands(program: Command): void {
  const claimSet = program
    .command('claimset')
    .description('say what a role allows, and what apps learn from it');

  claimSet
    .command('add <role> <json>')
    .description('add a ClaimSet to a role')
    .option('--client <id>', 'apply it to this client only')
    .addHelpText(
      'after',
      `\nExample:\n  portal claimset add member '{"scope":["openid","email"],"groups":["viewer"]}' --client grafana`,
    )
    .action(
      withSystems(async ({ apps }, role: string, json: string, { client }: { client?: string }) => {
        const added = await apps.addClaimSet(role, json, client);
        return {
          json: claimSetJson(added),
          text: `Added ClaimSet ${added.id} to ${added.role}, for ${added.clientId ?? 'every client'}.`,
        };
      }),
    );

  claimSet
    .command('list')
    .description('list every ClaimSet')
    .action(
      withSystems(async ({ catalog }) => {
        const { claimSets } = await catalog.current();
        const rows = claimSets.map(({ id, role, clientId, claims }) => [
          id,
          role,
          clientId ?? '(all)',
          JSON.stringify(claims),
        ]);
        return { json: claimSets.map(claimSetJson), text: table(['ID', 'ROLE', 'CLIENT', 'CLAIMS'], rows) };
      }),
    );

  claimSet
    .command('remove <id>')
    .description('delete a ClaimSet, by its id in the list')
    .action(
      withSystems(async ({ claimSets }, id: string) => ({
        json: claimSetJson(await claimSets.remove(Number(id))),
        text: `Deleted ClaimSet ${id}.`,
      })),
    );
}

export function roleCommands(program: Command): void {
  const role = program.command('role').description('add roles, and grant them to members');

  withRoleOptions(role.command('add <name>').description('add a role')).action(
    withSystems(async ({ roles }, name: string, input: RoleInput) => {
      const added = await roles.add(name, input.description, input);
      return { json: roleJson(added), text: `Added the role ${added.name}.` };
    }),
  );

  withRoleOptions(
    role
      .command('edit <name>')
      .description("change a role's description, managers, term, listing or showing"),
  ).action(
    withSystems(async ({ roles }, name: string, input: RoleInput) => {
      const saved = await roles.edit(name, input);
      return { json: roleJson(saved), text: `Saved the role ${saved.name}.` };
    }),
  );

  role
    .command('list')
    .description('list every role')
    .action(
      withSystems(async ({ roles }) => {
        const all = await roles.all();
        return {
          json: all.map(roleJson),
          text: table(
            ['ROLE', 'DESCRIPTION', 'MANAGED BY', 'TERM', 'LISTED', 'SHOWABLE'],
            all.map((one) => [
              one.name,
              one.description,
              one.managedBy,
              formatTerm(one),
              one.listed ? 'yes' : '',
              one.showable ? 'yes' : '',
            ]),
          ),
        };
      }),
    );

  role
    .command('remove <name>')
    .description('delete a role and its ClaimSets')
    .action(
      withSystems(async ({ roles }, name: string) => {
        await roles.remove(name);
        return { json: { name }, text: `Deleted the role ${name}.` };
      }),
    );

  role
    .command('grant <role> <email>')
    .description('give a member a role')
    .option('--until <YYYY-MM-DD>', 'the last day on which it counts')
    .action(
      withSystems(async (systems, name: string, email: string, { until }: { until?: string }) => {
        const { id } = await systems.members.getByEmail(email);
        await systems.membership.grantRole(name, id, until);
        return aboutMember(systems, await systems.members.get(id), `${email} has the role ${name}.`);
      }),
    );

  role
    .command('revoke <role> <email>')
    .description('take a role from a member')
    .action(
      withSystems(async (systems, name: string, email: string) => {
        const { id } = await systems.members.getByEmail(email);
        await systems.roles.revoke(name, id);
        return aboutMember(
          systems,
          await systems.members.get(id),
          `${email} does not have the role ${name}.`,
        );
      }),
    );

  claimSetCommands(program);
}
