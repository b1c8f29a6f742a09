// Every setting of a client, stated once. The command's flags and the admin form are made from this table.
import { DAY, HOUR } from '../../base/clock.ts';
import { type Level, LEVELS } from '../../base/levels.ts';
import { inField } from '../../base/refusal.ts';
import { parseList } from '../../base/text.ts';
import { parseUri } from '../../base/uris.ts';
import { MAX_TOKEN_TTL } from '../../config/index.ts';
import { checkDetailTypes, type DetailTypes } from './authorization-details.ts';
import { checkScopes } from './claim-set.ts';
import {
  choice,
  choices,
  type ClientField,
  duration,
  field,
  json,
  limited,
  line,
  toggle,
  uris,
  webUrl,
} from './client-field-kinds.ts';
import { checkKeySet, type KeySet, parseCertificate } from './client-keys.ts';
import { PRESETS } from './client-presets.ts';
import { grantName } from './grant-names.ts';
import { SIGNING_ALGS, type SigningAlg } from './signing-keys.ts';

export const RESPONSE_TYPES = [
  'id_token',
  'id_token token',
  'code id_token',
  'code token',
  'code id_token token',
];
const PROTOCOLS = ['oidc', 'discourse', 'forward-auth', 'controller'] as const;
const UID_FORMATS = ['hex', 'decimal', 'wiegand26', 'wiegand34'] as const;
const AUTH_METHODS = ['secret', 'private_key_jwt', 'self_signed_tls_client_auth'] as const;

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
  /** Keeps offline_access in its own ClaimSets, which are what grants it. */
  offline: boolean;
  grants: string[];
  scopes: string[];
  /** The keys of the profile fields that it gets. */
  sendFields: string[];
  requirePkce: boolean;
  idTokenTtl: number;
  refreshTokenTtl: number;
  stationUrl: string | null;
  preset: string;
  protocol: (typeof PROTOCOLS)[number];
  /** What a forward-auth app is sent as Remote-User. */
  remoteUser: 'sub' | 'username' | 'email';
  /** How a controller writes UIDs. */
  uidFormat: (typeof UID_FORMATS)[number];
  byteOrder: 'normal' | 'reversed';
  closed: boolean;
  anyReturnUrl: boolean;
  backchannelLogoutUri: string | null;
  /** Besides `code`, which comes with the authorization_code grant. */
  responseTypes: string[];
  resources: string[];
  /** For an API: the only audiences whose tokens it may introspect. */
  serves: string[];
  detailTypes: DetailTypes | null;
  signingAlg: SigningAlg;
  authMethod: (typeof AUTH_METHODS)[number];
  jwks: KeySet | null;
  jwksUri: string | null;
  certificate: string | null;
  requirePar: boolean;
  requireSignedRequests: boolean;
  requireDpop: boolean;
  requireCertificate: boolean;
}

/** Settings as typed. One that is undefined stays as it is. */
export type ClientInput = { [Key in keyof ClientSettings]?: string | string[] | boolean };

const GRANTS = ['authorization_code', 'refresh_token', 'client_credentials', 'device_code', 'jwt-bearer'];

const responseTypesIn = (text: string): string[] =>
  text
    .split(/[\n,]/)
    .map((type) => parseList(type.replaceAll('+', ' ')).sort().join(' '))
    .filter((type) => type && type !== 'code');

/** A resource's URI, or a plain word such as the usual audience. */
const parseAudience = (text: string): string => (/^[\w-]{1,200}$/.test(text) ? text : parseUri(text));

export const CLIENT_FIELDS: { [Key in keyof ClientSettings]: ClientField<ClientSettings[Key]> } = {
  name: line(100, 'name', 'Name', 'What members see.'),
  homeUrl: webUrl(
    'home-url',
    'Home address',
    "Where its tile on the home page leads. Forward-auth needs it; for others, the first redirect URI's site will do.",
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
    'Allows any port on a loopback redirect URI. Always on for a public client with its own URI scheme.',
  ),
  offline: toggle(
    'offline',
    'Stay signed in',
    'Gives offline_access to the roles that may use it, so that it can outlast the browser session.',
  ),
  grants: choices(
    GRANTS,
    (text) => parseList(text).map(grantName),
    'grant',
    'Grants',
    'If none is chosen, they follow from the other settings.',
  ),
  scopes: field(
    'lines',
    [
      'scope',
      'Its own scopes',
      "For client_credentials and jwt-bearer. Members' scopes come from ClaimSets.",
    ],
    [],
    (text) => checkScopes(limited(parseList(text))),
  ),
  sendFields: field(
    'lines',
    ['send-field', 'Profile fields that it gets', 'By key. Each becomes a claim, with the profile scope.'],
    [],
    (text) => limited(parseList(text)),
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
  protocol: choice(
    PROTOCOLS,
    'oidc',
    'protocol',
    'Protocol',
    'OpenID Connect; DiscourseConnect, with the redirect URIs as its return URLs; forward-auth; or a controller.',
  ),
  remoteUser: choice(
    ['sub', 'username', 'email'],
    'sub',
    'remote-user',
    'Remote-User',
    'What names the member to a forward-auth app. Only sub never changes.',
  ),
  uidFormat: choice(
    UID_FORMATS,
    'hex',
    'uid-format',
    'Fob number format',
    'How a controller writes what its reader saw.',
  ),
  byteOrder: choice(
    ['normal', 'reversed'],
    'normal',
    'byte-order',
    'Byte order',
    "Of a controller's fob numbers.",
  ),
  closed: toggle('closed', 'Closed', 'A closed controller refuses everyone, and lists nobody.'),
  anyReturnUrl: toggle(
    'any-return-url',
    'Allow any return page',
    'For DiscourseConnect: any address that the app has signed, on the same site as a redirect URI.',
  ),
  backchannelLogoutUri: webUrl(
    'backchannel-logout-uri',
    'Back-channel logout URI',
    'Where the app is told that a session has ended.',
  ),
  responseTypes: choices(
    RESPONSE_TYPES,
    responseTypesIn,
    'response-type',
    'More response types',
    'Only for older apps: these send tokens through the browser.',
  ),
  resources: uris(
    parseUri,
    'resource',
    'Resources',
    'APIs with their own audience, which it may ask for tokens to.',
  ),
  serves: uris(
    parseAudience,
    'serves',
    'Resources that it serves',
    'For an API. It can then introspect only tokens with one of these audiences.',
  ),
  detailTypes: json(
    checkDetailTypes,
    'detail-types',
    'Authorization detail types',
    'What it may ask members to approve, like {"charge": "Charge £{amount} for {item}"}.',
  ),
  signingAlg: choice(
    SIGNING_ALGS,
    'RS256',
    'signing-alg',
    'Signing algorithm',
    'For its ID tokens, logout tokens and signed responses.',
  ),
  authMethod: choice(AUTH_METHODS, 'secret', 'auth-method', 'Authentication', 'How it proves who it is.'),
  jwks: json(
    checkKeySet,
    'jwks',
    'Public keys',
    'A JWK Set, for private_key_jwt, jwt-bearer and signed requests.',
  ),
  jwksUri: webUrl('jwks-uri', 'Address of its public keys', 'Instead of giving them here.'),
  certificate: field(
    'block',
    ['certificate', 'Certificate', 'As PEM, for self_signed_tls_client_auth.'],
    null,
    parseCertificate,
  ),
  requirePar: toggle('require-par', 'Require pushed requests', 'PAR, RFC 9126.'),
  requireSignedRequests: toggle('require-signed-requests', 'Require signed requests', 'JAR, RFC 9101.'),
  requireDpop: toggle('require-dpop', 'Bind tokens by DPoP', 'RFC 9449.'),
  requireCertificate: toggle(
    'require-certificate',
    'Bind tokens to its certificate',
    'Mutual TLS, RFC 8705.',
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
