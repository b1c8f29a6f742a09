import { type Command, Option } from 'commander';
import { formatDuration } from '../base/clock.ts';
import { Refusal } from '../base/refusal.ts';
import type { ClientField } from '../systems/apps/client-field-kinds.ts';
import { presetInstructions } from '../systems/apps/client-presets.ts';
import { signsMembersIn } from '../systems/apps/client-rules.ts';
import { CLIENT_FIELDS, CLIENT_KEYS, type ClientInput } from '../systems/apps/client-settings.ts';
import type { Client, SavedClient } from '../systems/apps/client.ts';
import { rolesLetIn } from '../systems/apps/permissions.ts';
import { proxySettings } from '../systems/apps/proxy-settings.ts';
import { controllerInstructions } from '../systems/doors/instructions.ts';
import type { Systems } from '../systems/index.ts';
import { collect, type Outcome, table, withSystems } from './action.ts';

type Options = Record<string, string | string[] | boolean | undefined>;

function optionFor({ kind, flag, label, help, choices }: ClientField): Option {
  const description = `${label}. ${help}${choices ? ` (${choices.join(', ')})` : ''}`;
  if (kind === 'switch') return new Option(`--${flag}`, description);
  if (kind !== 'lines' && kind !== 'choices') return new Option(`--${flag} <value>`, description);
  return new Option(`--${flag} <value>`, `${description} Repeat for more.`).argParser(collect);
}

function withSettingOptions(command: Command): Command {
  for (const field of Object.values(CLIENT_FIELDS)) {
    command.addOption(optionFor(field));
    if (field.kind === 'switch') command.addOption(new Option(`--no-${field.flag}`).hideHelp());
  }
  return command;
}

const inputFrom = (options: Options): ClientInput =>
  Object.fromEntries(CLIENT_KEYS.map((key) => [key, options[optionFor(CLIENT_FIELDS[key]).attributeName()]]));

function clientJson(client: Client): Record<string, unknown> {
  const settings = CLIENT_KEYS.map((key): [string, unknown] => [
    key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`),
    CLIENT_FIELDS[key].kind === 'duration' ? formatDuration(client[key] as number) : client[key],
  ]);
  return { client_id: client.id, ...Object.fromEntries(settings) };
}

/** Saves a client, and reports on it. A refusal names the flag that it is about. */
async function saving({ config, catalog }: Systems, save: () => Promise<SavedClient>): Promise<Outcome> {
  let saved: SavedClient;
  try {
    saved = await save();
  } catch (error) {
    const flag = error instanceof Refusal && CLIENT_FIELDS[error.field as keyof ClientInput]?.flag;
    throw flag ? new Refusal(`--${flag}: ${error.message}`) : error;
  }
  const { client, secret } = saved;
  const lines = [`Issuer:        ${config.issuer}`, `Client id:     ${client.id}`];
  if (client.protocol === 'discourse') lines.push(`Connect URL:   ${config.issuer}/discourse/${client.id}`);
  const roles = rolesLetIn(client, (await catalog.current()).claimSets);
  const forMembers = signsMembersIn(client) || client.protocol === 'controller';
  if (client.protocol === 'controller') lines.push(`Check URL:     ${config.issuer}/api/v1/access/check`);
  if (client.closed) lines.push('Open to:       nobody: it is closed. --no-closed reopens it.');
  else if (forMembers && roles.length) lines.push(`Open to:       ${roles.join(', ')}`);
  if (secret) lines.push(`Client secret: ${secret}`, '', 'Copy the secret now: it cannot be shown again.');
  const preset = presetInstructions(client, config.issuer, secret);
  if (preset) lines.push('', preset.where, '', preset.paste);
  if (preset?.groups) lines.push('', preset.groups);
  const calls = controllerInstructions(client, config.issuer, secret);
  if (calls) lines.push('', calls.where, '', calls.paste);
  const proxies = proxySettings(client, config.issuer);
  for (const { proxy, paste } of proxies) lines.push('', `For ${proxy}:`, '', paste);
  if (forMembers && !roles.length)
    lines.push(`Nobody may sign in to it yet. Try: portal client edit ${client.id} --role member`);
  return {
    json: {
      ...clientJson(client),
      client_secret: secret,
      issuer: config.issuer,
      ...(proxies.length && {
        proxies: Object.fromEntries(proxies.map(({ proxy, paste }) => [proxy.toLowerCase(), paste])),
      }),
    },
    text: lines.join('\n'),
  };
}

export function clientCommands(program: Command): void {
  const client = program.command('client').description('connect apps');
  const roleOption = [
    '--role <role>',
    'let this role sign in, with "openid profile email"; repeat for more',
    collect,
  ] as const;

  withSettingOptions(
    client
      .command('add <id>')
      .description('add an app, and print its secret')
      .option(...roleOption),
  )
    .addHelpText(
      'after',
      '\nExample:\n  portal client add wiki --redirect-uri https://wiki.example.org/oidc/callback --role member',
    )
    .action(
      withSystems((systems, id: string, options: Options) =>
        saving(systems, () => systems.apps.add(id, inputFrom(options), options.role as string[] | undefined)),
      ),
    );

  withSettingOptions(
    client
      .command('edit <id>')
      .description('change an app; a list is replaced, and --no-FLAG turns a switch off')
      .option(...roleOption),
  ).action(
    withSystems((systems, id: string, options: Options) =>
      saving(systems, () =>
        systems.db.transaction(async () => {
          const saved = await systems.apps.update(id, inputFrom(options));
          if (options.role) await systems.apps.letInOnly(saved.client.id, options.role as string[]);
          return saved;
        }),
      ),
    ),
  );

  client
    .command('rotate-secret <id>')
    .description('replace its secret; the old one stops working at once')
    .action(
      withSystems((systems, id: string) =>
        saving(systems, () => systems.apps.update(id, {}, { newSecret: true })),
      ),
    );

  client
    .command('registration-token')
    .description('print a token with which one app can register itself')
    .action(
      withSystems(async ({ registration }) => {
        const token = await registration.issueToken();
        return { json: { token }, text: token };
      }),
    );

  client
    .command('list')
    .description('list every app')
    .action(
      withSystems(async ({ catalog }) => {
        const all = [...(await catalog.current()).clients.values()];
        const rows = all.map((one) => [
          one.id,
          one.name,
          one.minLevel,
          one.grants.join(', '),
          one.redirectUris.join(' '),
          one.closed ? `${one.protocol}, closed` : one.protocol,
        ]);
        return {
          json: all.map(clientJson),
          text: table(['ID', 'NAME', 'LEVEL', 'GRANTS', 'REDIRECT URIS', 'KIND'], rows),
        };
      }),
    );

  client
    .command('remove <id>')
    .description('delete an app, with its ClaimSets and tokens')
    .action(
      withSystems(async ({ clients }, id: string) => {
        await clients.remove(id);
        return { json: { client_id: id }, text: `Deleted the client ${id}.` };
      }),
    );
}
