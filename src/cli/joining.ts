import type { Command } from 'commander';
import { applicantJson } from '../api/applicants.ts';
import { localDay } from '../base/time-text.ts';
import type { JoinLinkInput, JoinSettings } from '../systems/membership/join-links.ts';
import { collect, table, withSystems } from './action.ts';
import { aboutMember } from './member.ts';

function linkCommands(program: Command): void {
  const link = program.command('join-link').description('make links by which people can join');

  link
    .command('add')
    .description('make a join link')
    .option('--role <name>', 'a role for everyone who joins by it; repeatable', collect)
    .option('--uses <number>', 'how many people may use it')
    .option('--until <YYYY-MM-DD>', 'its last day')
    .option('--no-approval', 'make people members as soon as they prove their address')
    .action(
      withSystems(
        async ({ config, joinLinks }, { role, ...options }: JoinLinkInput & { role?: string[] }) => {
          const added = await joinLinks.add({ ...options, roles: role });
          return {
            json: added,
            text: `${added.url}\nPrint its poster at ${config.issuer}/admin/joining/links/${added.id}`,
          };
        },
      ),
    );

  link
    .command('list')
    .description('list every join link')
    .action(
      withSystems(async ({ joinLinks }) => {
        const all = await joinLinks.all();
        const rows = all.map(({ url, status, used, uses, until, approval, roles }) => [
          url,
          status,
          uses ? `${used} of ${uses}` : used,
          until,
          approval ? 'yes' : 'no',
          roles.join(', '),
        ]);
        return { json: all, text: table(['URL', 'STATUS', 'USED', 'UNTIL', 'APPROVAL', 'ROLES'], rows) };
      }),
    );

  link
    .command('withdraw <url>')
    .description('stop a link from working, by its address or id')
    .action(
      withSystems(async ({ joinLinks }, url: string) => ({
        json: await joinLinks.withdraw(url),
        text: 'The link has been withdrawn.',
      })),
    );

  link
    .command('settings')
    .description('show or change what holds for every link; an empty value clears a setting')
    .option('--agreement <url>', 'what people must agree to')
    .option('--approvers <role>', 'who may approve, besides admins')
    .option('--contact <text>', 'whom a visitor should ask')
    .action(
      withSystems(async ({ joinLinks }, options: Partial<JoinSettings>) => {
        const settings = await joinLinks.configure(options);
        return { json: settings, text: table(['SETTING', 'VALUE'], Object.entries(settings)) };
      }),
    );
}

function applicantCommands(program: Command): void {
  const applicant = program.command('applicant').description('answer those who have applied to join');

  applicant
    .command('list')
    .description('list applicants, longest waiting first')
    .action(
      withSystems(async ({ applicants }) => {
        const all = await applicants.all();
        const rows = all.map(({ email, name, applied, roles }) => [
          email,
          name,
          localDay(applied),
          roles.join(', '),
        ]);
        return { json: all.map(applicantJson), text: table(['EMAIL', 'NAME', 'APPLIED', 'ROLES'], rows) };
      }),
    );

  applicant
    .command('approve <email>')
    .description('make an applicant a member, and mail the welcome')
    .action(
      withSystems(async (systems, email: string) => {
        const member = await systems.applicants.approve(email);
        return aboutMember(systems, member, `${member.email} is now a member.`);
      }),
    );

  applicant
    .command('decline <email>')
    .description('erase an applicant, and tell them')
    .action(
      withSystems(async ({ applicants }, typed: string) => {
        const { id, email } = await applicants.decline(typed);
        return { json: { id, email }, text: `Declined and erased ${email}.` };
      }),
    );
}

export function joiningCommands(program: Command): void {
  linkCommands(program);
  applicantCommands(program);
}
