import { readFile, stat, writeFile } from 'node:fs/promises';
import { type Command, Option } from 'commander';
import { Refusal } from '../base/refusal.ts';
import { printableLine } from '../base/text.ts';
import { DATE_ORDERS } from '../systems/membership/spreadsheet/dates.ts';
import type { ImportPlan } from '../systems/membership/spreadsheet/draft.ts';
import { membersAsCsv } from '../systems/membership/spreadsheet/export.ts';
import { describeProblem, type ImportOptions } from '../systems/membership/spreadsheet/import.ts';
import { FOB_FORMATS } from '../systems/membership/spreadsheet/member-rows.ts';
import { describeChange } from '../systems/membership/spreadsheet/plan.ts';
import { parseMeaning } from '../systems/membership/spreadsheet/status.ts';
import { MAX_FILE_BYTES } from '../systems/membership/spreadsheet/table.ts';
import { IGNORE, labelOf, TARGETS } from '../systems/membership/spreadsheet/targets.ts';
import { collect, type Outcome, table, withSystems } from './action.ts';

const CHANGES_SHOWN = 200;

interface Flags extends Omit<ImportOptions, 'columns' | 'statuses'> {
  dryRun?: boolean;
  column?: string[];
  status?: string[];
}

/** Split at the last "=", because a heading or a value may have one too. */
function pairOf(text: string, example: string): [string, string] {
  const at = text.lastIndexOf('=');
  if (at < 0) throw new Refusal(`"${text.slice(0, 80)}" has no "=". Write it like ${example}.`);
  return [text.slice(0, at), text.slice(at + 1)];
}

function optionsFrom({ column = [], status = [], ...flags }: Flags): ImportOptions {
  return {
    ...flags,
    columns: column.map((text) => pairOf(text, '--column "Contact=email"')),
    statuses: status.map((text) => {
      const [value, meaning] = pairOf(text, '--status "Cancelled=not-a-member"');
      return [value, parseMeaning(meaning)];
    }),
  };
}

function outcomeOf(plan: ImportPlan, dryRun: boolean): Outcome {
  const { changes, counts, newRoles, notes, warnings, problems, questions, statuses, sheet } = plan;
  const columns = plan.columns.map(({ letter, heading, target, sample }) => ({
    column: letter,
    heading,
    field: target ? labelOf(target) : null,
    sample,
  }));
  const reading = table(
    ['Column', 'Heading', 'Taken for', 'Sample'],
    columns.map(({ column, heading, field, sample }) => [column, heading, field ?? '(ignored)', sample]),
  );
  if (problems.length || questions.length)
    throw new Refusal(
      [...questions, ...problems.map(describeProblem), '', reading, '', 'Nothing was imported.'].join('\n'),
    );
  const listed = changes.map((change) => ({
    row: change.row,
    action: change.before ? 'change' : 'add',
    email: change.after.email,
    changes: describeChange(change),
  }));
  const shown = dryRun ? listed : listed.slice(0, CHANGES_SHOWN);
  const { added, changed, unchanged } = counts;
  const lines = [
    ...statuses.map(({ value, meaning }) => `The status "${value}" means ${meaning}.`),
    ...shown.map(({ action, email, changes: words }) => `${action} ${[email, ...words].join('; ')}`),
    ...(listed.length > shown.length ? [`and ${listed.length - shown.length} more`] : []),
    ...newRoles.map((name) => `add the role ${name}`),
    ...notes,
    ...warnings.map((warning) => `Warning: ${warning}`),
    `${added} added, ${changed} changed, ${unchanged} unchanged.${dryRun ? ' This was a dry run: nothing was saved.' : ''}`,
  ];
  return {
    json: {
      dry_run: dryRun,
      ...counts,
      new_roles: newRoles,
      notes,
      warnings,
      changes: listed,
      columns,
      statuses,
      sheet,
    },
    text: [reading, '', ...lines.map(printableLine)].join('\n'),
  };
}

export function spreadsheetCommands(member: Command): void {
  member
    .command('import <file>')
    .description('add and update members from a CSV or .xlsx file, all or nothing')
    .option('--dry-run', 'only show what would change')
    .option('--replace', 'let empty cells clear fields, and take away roles that are not listed')
    .addOption(new Option('--date-order <order>', 'how to read 01/02/2026').choices(DATE_ORDERS))
    .addOption(new Option('--fob-format <format>', 'how fob numbers are written').choices(FOB_FORMATS))
    .option(
      '--column <heading=field>',
      'what a column is, by heading, letter or number; can be repeated',
      collect,
    )
    .option(
      '--status <value=meaning>',
      'whether a status means member or not-a-member; can be repeated',
      collect,
    )
    .option('--sheet <name>', 'which sheet of a workbook to read')
    .addHelpText(
      'after',
      `\nFields: ${TARGETS.map(({ label }) => label).join(', ')}, a profile field's key, or ${IGNORE}. Only email is needed.`,
    )
    .action(
      withSystems(async ({ memberImport }, path: string, flags: Flags) => {
        const options = { ...optionsFrom(flags), asking: true };
        if ((await stat(path)).size > MAX_FILE_BYTES)
          throw new Refusal('The file is larger than 20 MB. Split it.');
        const file = await readFile(path);
        const progress = (done: number, total: number): void => {
          if (done < total) console.error(`Importing: ${done} of ${total}`);
        };
        const plan = await (flags.dryRun
          ? memberImport.plan(file, options)
          : memberImport.apply(file, options, progress));
        return outcomeOf(plan, flags.dryRun ?? false);
      }),
    );

  member
    .command('export [file]')
    .description('write every member as CSV, to a file or to standard output')
    .action(
      withSystems(async ({ memberSearch, profileFields, audit }, path: string | undefined) => {
        const members = await memberSearch.all();
        const csv = membersAsCsv(members, await profileFields.all());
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
