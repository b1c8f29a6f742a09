import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { type Command, Option } from 'commander';
import { IMAGE_RULE, imagePath, LOOK_TEXTS, MAX_IMAGE_BYTES } from '../base/look.ts';
import { Refusal } from '../base/refusal.ts';
import type { LookChanges } from '../systems/apps/look.ts';
import type { Systems } from '../systems/index.ts';
import { type Outcome, withSystems } from './action.ts';

/** False comes from a `--no-` flag. */
type Flags = Partial<Record<keyof LookChanges | 'color', string | false>>;

/** One byte past the limit is enough to refuse a file of any size. */
const readImage = (path: string): Promise<Buffer> => buffer(createReadStream(path, { end: MAX_IMAGE_BYTES }));

async function show({ look, config }: Systems): Promise<Outcome> {
  const { logo, colour, welcome, contact, privacy } = await look.current();
  const json = { logo: logo && config.issuer + imagePath(logo), colour, welcome, contact, privacy };
  const lines = Object.entries(json).map(([name, value]) => `${name.padEnd(8)} ${value ?? '(not set)'}`);
  return { json, text: lines.join('\n') };
}

async function set(systems: Systems, { color, ...flags }: Flags): Promise<Outcome> {
  flags.colour ??= color;
  const changes: LookChanges = {};
  for (const name of LOOK_TEXTS) if (flags[name] !== undefined) changes[name] = flags[name] || '';
  if (flags.logo !== undefined) changes.logo = flags.logo ? await readImage(flags.logo) : null;
  if (!Object.keys(changes).length) throw new Refusal('Say what to change. Add --help to see the flags.');
  await systems.look.set(changes);
  return show(systems);
}

async function setIcon(
  { look }: Systems,
  id: string,
  file: string | undefined,
  { remove = false },
): Promise<Outcome> {
  if (Boolean(file) === remove) throw new Refusal('Give either a file or --remove.');
  await look.setIcon(id, file ? await readImage(file) : null);
  return { json: { id, icon: !remove }, text: remove ? `${id} has no icon now.` : `${id} has its new icon.` };
}

export function siteCommands(program: Command): void {
  const site = program.command('site').description("set the space's logo, colour, welcome line and links");
  site.command('show').description('show the look').action(withSystems(show));
  site
    .command('set')
    .description('change the look; what you leave out stays as it is')
    .option('--logo <file>', IMAGE_RULE)
    .option('--colour <hex>', "the accent, like ffcc00, '#fc0' or navy")
    .addOption(new Option('--color <hex>').hideHelp())
    .option('--welcome <text>', 'a line for the sign-in page, the home page and mail')
    .option('--contact <address>', 'a web page or an email address')
    .option('--privacy <url>', 'the page with your privacy notice')
    .option('--no-logo', 'remove the logo')
    .option('--no-colour', "go back to the portal's own colour")
    .option('--no-welcome', 'remove the welcome line')
    .option('--no-contact', 'remove the contact link')
    .option('--no-privacy', 'remove the privacy link')
    .action(withSystems(set));
  site
    .command('icon <app> [file]')
    .description("set the icon on an app's tile")
    .option('--remove', 'go back to its initial')
    .action(withSystems(setIcon));
}
