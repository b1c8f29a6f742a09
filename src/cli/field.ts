import type { Command } from 'commander';
import { FIELD_TYPES, fieldJson, type FieldSettings } from '../systems/members/profile-field.ts';
import { collect, table, withSystems } from './action.ts';

type Flags = Omit<FieldSettings, 'choices' | 'editable'> & { choice?: string[]; memberEditable?: boolean };

const settingsFrom = ({ choice, memberEditable, ...flags }: Flags): FieldSettings => ({
  ...flags,
  choices: choice,
  editable: memberEditable,
});

const withSettings = (command: Command): Command =>
  command
    .option('--label <label>', 'what members see')
    .option('--type <type>', `${FIELD_TYPES.join(', ')}; text if left out`)
    .option('--choice <choice>', 'one of its choices; repeat for more', collect)
    .option('--required', 'members must fill it in')
    .option('--no-required')
    .option('--at-joining', 'ask for it on the join page')
    .option('--no-at-joining')
    .option('--member-editable', 'members may change it, as they may unless you say not')
    .option('--no-member-editable')
    .option('--visible-to <role>', 'a role whose holders may look it up; empty for none');

const yesOrNo = (value: boolean): string => (value ? 'yes' : 'no');

export function fieldCommands(program: Command): void {
  const field = program.command('field').description('define profile fields, such as a phone number');

  for (const [verb, method, description, done] of [
    ['add', 'add', 'add a field', 'Added'],
    ['edit', 'update', 'change a field', 'Saved'],
  ] as const) {
    withSettings(field.command(`${verb} <key>`).description(description)).action(
      withSystems(async ({ profileFields }, key: string, flags: Flags) => {
        const saved = await profileFields[method](key, settingsFrom(flags));
        return { json: fieldJson(saved), text: `${done} the field ${saved.key}.` };
      }),
    );
  }

  field
    .command('list')
    .description('list every field')
    .action(
      withSystems(async ({ profileFields }) => {
        const all = await profileFields.all();
        const rows = all.map(({ key, label, type, required, atJoining, editable, visibleTo }) => [
          ...[key, label, type],
          ...[required, atJoining, editable].map(yesOrNo),
          visibleTo,
        ]);
        return {
          json: all.map(fieldJson),
          text: table(['KEY', 'LABEL', 'TYPE', 'REQUIRED', 'AT JOINING', 'EDITABLE', 'VISIBLE TO'], rows),
        };
      }),
    );

  field
    .command('remove <key>')
    .description("delete a field, and every member's value")
    .action(
      withSystems(async ({ profileFields }, key: string) => {
        const removed = await profileFields.remove(key);
        return { json: fieldJson(removed), text: `Deleted the field ${removed.key} and its values.` };
      }),
    );
}
