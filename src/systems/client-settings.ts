// Every setting of a client, stated once. The command's flags and the admin form are made from this table.
import { checkScopes } from './claim-sets.ts';
import { PRESETS } from './client-presets.ts';
import { DAY, HOUR, parseDuration } from './clock.ts';
import { type Level, LEVELS } from './levels.ts';
import { inField, Refusal } from './refusal.ts';
import { parseLine, parseList, tidy } from './text.ts';

export interface ClientSettings {
  name: string | null;
  homeUrl: string | null;
  description: string | null;
  redirectUris: string[];
  logoutUris: string[];
  minLevel: Level;
  consent: boolean;
  public: boolean;
  native: boolean;
  grants: string[];
  scopes: string[];
  requirePkce: boolean;
  idTokenTtl: number;
  refreshTokenTtl: number;
  stationUrl: string | null;
  preset: string;
}

/** Settings as typed. One that is undefined stays as it is. */
export type ClientInput = { [Key in keyof ClientSettings]?: string | string[] | boolean };

export interface ClientField<Value = unknown> {
  kind: 'text' | 'lines' | 'switch' | 'choice' | 'choices' | 'duration' | 'json';
  flag: string;
  label: string;
  help: string;
  choices?: readonly string[];
  initial: Value;
  /** Lists arrive as one item a line, and a switch as "true" or "false". */
  parse: (text: string) => Value;
}

type Described = [flag: string, label: string, help: string];

const MAX_LIST = 50;
const SCRIPT_SCHEMES = ['javascript:', 'data:', 'vbscript:', 'file:', 'blob:', 'about:'];
export const LOOPBACK_HOSTS = ['localhost', '127.0.0.1', '[::1]'];

export function parseUri(text: string): string {
  const url = text.length <= 2000 && /^[!-~]+$/.test(text) ? URL.parse(text) : null;
  const schemeLeftOut = /^[^/]+:\d+(\/|$)/.test(text) && !text.startsWith('urn:');
  if (!url || schemeLeftOut || SCRIPT_SCHEMES.includes(url.protocol)) {
    throw new Refusal(`"${text.slice(0, 80)}" is not a full address, like https://app.example.org/callback.`);
  }
  if (text.includes('#') || text.includes('*') || url.username || url.password) {
    throw new Refusal(`Give "${text}" exactly, without a #fragment, a * or a password.`);
  }
  return text;
}

export function parseWebUrl(text: string): string {
  if (!/^https?:\/\//.test(parseUri(text)))
    throw new Refusal(`"${text}" must start with https:// or http://.`);
  return text;
}

export function oneOf<Value extends string>(choices: readonly Value[], text: string): Value {
  const choice = choices.find((candidate) => candidate.toLowerCase() === tidy(text).toLowerCase());
  if (!choice) throw new Refusal(`"${text.slice(0, 80)}" is not one of: ${choices.join(', ')}.`);
  return choice;
}

function limited(items: string[]): string[] {
  if (items.length > MAX_LIST) throw new Refusal(`List at most ${MAX_LIST}.`);
  return [...new Set(items)];
}

function field<Value>(
  kind: ClientField['kind'],
  [flag, label, help]: Described,
  initial: Value,
  parse: (text: string) => Value,
): ClientField<Value> {
  return { kind, flag, label, help, initial, parse };
}

const line = (limit: number, ...about: Described): ClientField<string | null> =>
  field('text', about, null, (text) => parseLine(text, limit));

const webUrl = (...about: Described): ClientField<string | null> =>
  field('text', about, null, (text) => (tidy(text) ? parseWebUrl(tidy(text)) : null));

const uris = (parse: (uri: string) => string, ...about: Described): ClientField<string[]> =>
  field('lines', about, [], (text) => limited(tidy(text).split(/,? /).filter(Boolean)).map(parse));

const toggle = (...about: Described): ClientField<boolean> =>
  field('switch', about, false, (text) => text === 'true');

const duration = (initial: number, longest: number, ...about: Described): ClientField<number> =>
  field('duration', about, initial, (text) => (text.trim() ? parseDuration(text, longest) : initial));

const choice = <Value extends string>(
  choices: readonly Value[],
  initial: Value,
  ...about: Described
): ClientField<Value> => ({
  ...field('choice', about, initial, (text) => oneOf(choices, text)),
  choices,
});

const GRANTS = ['authorization_code', 'refresh_token', 'client_credentials'];

export const MAX_TOKEN_TTL = DAY;

export const CLIENT_FIELDS: { [Key in keyof ClientSettings]: ClientField<ClientSettings[Key]> } = {
  name: line(100, 'name', 'Name', 'What members see.'),
  homeUrl: webUrl(
    'home-url',
    'Home address',
    "Where its tile on the home page leads. If empty, the first redirect URI's site.",
  ),
  description: line(200, 'description', 'Description', 'A line on its tile.'),
  redirectUris: uris(
    parseUri,
    'redirect-uri',
    'Redirect URIs',
    'Where members return after signing in. Matched exactly.',
  ),
  logoutUris: uris(parseUri, 'logout-uri', 'Logout URIs', 'Where members may be sent after signing out.'),
  minLevel: choice(
    LEVELS,
    'bronze',
    'min-level',
    'Minimum level',
    'Plastic lets a fob alone in; gold needs a second factor.',
  ),
  consent: toggle('consent', 'Ask members first', 'Show a consent page before sharing their details.'),
  public: toggle(
    'public',
    'Public client',
    'It cannot keep a secret, like a browser or phone app. PKCE is required.',
  ),
  native: toggle(
    'native',
    'Desktop or phone app',
    'Allows its own URI scheme, and any port on a loopback redirect URI.',
  ),
  grants: {
    ...field(
      'choices',
      ['grant', 'Grants', 'If none is chosen, they follow from the other settings.'],
      [],
      (text) => parseList(text).map((grant) => oneOf(GRANTS, grant)),
    ),
    choices: GRANTS,
  },
  scopes: field(
    'lines',
    ['scope', 'Its own scopes', "For client_credentials. Members' scopes come from ClaimSets."],
    [],
    (text) => checkScopes(limited(parseList(text))),
  ),
  requirePkce: toggle('require-pkce', 'Require PKCE', 'Refuse sign-ins that do not use it.'),
  idTokenTtl: duration(HOUR, MAX_TOKEN_TTL, 'id-token-ttl', 'ID token lifetime', 'Such as 10m or 1h.'),
  refreshTokenTtl: duration(
    90 * DAY,
    3650 * DAY,
    'refresh-token-ttl',
    'Refresh token lifetime',
    'Counted from the sign-in.',
  ),
  preset: choice(
    ['none', ...Object.keys(PRESETS)],
    'none',
    'preset',
    'Preset',
    'Shows what to paste into that app. With a home address, it fills in the URIs of a new client.',
  ),
  stationUrl: webUrl(
    'station-url',
    'Fob station address',
    'Makes it a keyfob station. It also needs the scope keyfob:station.',
  ),
};

export const CLIENT_KEYS = Object.keys(CLIENT_FIELDS) as (keyof ClientSettings)[];

export function initialSettings(): ClientSettings {
  return Object.fromEntries(
    CLIENT_KEYS.map((key) => [key, CLIENT_FIELDS[key].initial]),
  ) as unknown as ClientSettings;
}

export function readSettings(input: ClientInput, current: ClientSettings): ClientSettings {
  const settings = { ...current };
  for (const key of CLIENT_KEYS) {
    if (input[key] === undefined) continue;
    const text = [input[key]].flat().join('\n');
    Object.assign(settings, { [key]: inField(key, () => CLIENT_FIELDS[key].parse(text)) });
  }
  return settings;
}
