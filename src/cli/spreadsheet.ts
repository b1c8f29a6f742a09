import { readFile, stat, writeFile } from 'node:fs/promises';
import { type Command, Option } from 'commander';
import { Refusal } from '../systems/refusal.ts';
import { DATE_ORDERS } from '../systems/spreadsheet/dates.ts';
import { membersAsCsv } from '../systems/spreadsheet/export.ts';
import { describeProblem, type ImportOptions, type ImportPlan } from '../systems/spreadsheet/import.ts';
import { FOB_FORMATS } from '../systems/spreadsheet/member-rows.ts';
import { describeChange } from '../systems/spreadsheet/plan.ts';
import { MAX_FILE_BYTES } from '../systems/spreadsheet/table.ts';
import { printableLine } from '../systems/text.ts';
import { type Outcome, withSystems } from './action.ts';

const CHANGES_SHOWN = 200;

function outcomeOf(
  { changes, counts, newRoles, notes, warnings, problems }: ImportPlan,
  dryRun: boolean,
): Outcome {
  if (problems.length)
    throw new Refusal([...problems.map(describeProblem), 'Nothing was imported.'].join('\n'));
  const listed = changes.map((change) => ({
    row: change.row,
    action: change.before ? 'change' : 'add',
    email: change.after.email,
    changes: describeChange(change),
  }));
  const shown = dryRun ? listed : listed.slice(0, CHANGES_SHOWN);
  const { added, changed, unchanged } = counts;
  const lines = [
    ...shown.map(({ action, email, changes: words }) => `${action} ${[email, ...words].join('; ')}`),
    ...(listed.length > shown.length ? [`and ${listed.length - shown.length} more`] : []),
    ...newRoles.map((name) => `add the role ${name}`),
    ...notes,
    ...warnings.map((warning) => `Warning: ${warning}`),
    `${added} added, ${changed} changed, ${unchanged} unchanged.${dryRun ? ' This was a dry run: nothing was saved.' : ''}`,
  ];
  return {
    json: { dry_run: dryRun, ...counts, new_roles: newRoles, notes, warnings, changes: listed },
    text: lines.map(printableLine).join('\n'),
  };
}

export function spreadsheetCommands(member: Command): void {
  member
    .command('import <file>')
    .description('add and update members from a CSV file, all or nothing')
    .option('--dry-run', 'only show what would change')
    .option('--replace', 'let empty cells clear fields, and take away roles that are not listed')
    .addOption(new Option('--date-order <order>', 'how to read 01/02/2026').choices(DATE_ORDERS))
    .addOption(new Option('--fob-format <format>', 'how fob numbers are written').choices(FOB_FORMATS))
    .addHelpText(
      'after',
      '\nColumns: email, name, username, roles, external id, join date, leave date, fob. Only email is needed.',
    )
    .action(
      withSystems(async ({ memberImport }, path: string, options: ImportOptions & { dryRun?: boolean }) => {
        if ((await stat(path)).size > MAX_FILE_BYTES)
          throw new Refusal('The file is larger than 20 MB. Split it.');
        const file = await readFile(path);
        const progress = (done: number, total: number): void => {
          if (done < total) console.error(`Importing: ${done} of ${total}`);
        };
        const plan = await (options.dryRun
          ? memberImport.plan(file, options)
          : memberImport.apply(file, options, progress));
        return outcomeOf(plan, options.dryRun ?? false);
      }),
    );

  member
    .command('export [file]')
    .description('write every member as CSV, to a file or to standard output')
    .action(
      withSystems(async ({ memberSearch, audit }, path: string | undefined) => {
        const members = await memberSearch.all();
        const csv = membersAsCsv(members);
        await audit.record('members.exported');
        if (!path) return { json: { csv }, text: csv.slice(0, -1) };
        await writeFile(path, csv, { mode: 0o600 });
        return {
          json: { file: path, members: members.length },
          text: `Wrote ${members.length} members to ${path}.`,
        };
      }),
    );
}
