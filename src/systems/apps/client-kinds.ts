// The kinds of thing that can be connected, and the settings that each has.
import { CLIENT_KEYS, type ClientSettings } from './client-settings.ts';

type Key = keyof ClientSettings;

export interface ClientKind {
  label: string;
  examples: string;
  settings: Key[];
  /** What a new one starts with. */
  initial: Partial<ClientSettings>;
  /** Whether roles say who may use it. */
  forMembers: boolean;
}

const TILE: Key[] = ['name', 'homeUrl', 'description', 'minLevel'];
const FORWARD_AUTH: Key[] = [...TILE, 'remoteUser'];
const CONTROLLER: Key[] = ['name', 'uidFormat', 'byteOrder', 'closed'];
const PROOFS: Key[] = ['authMethod', 'jwks', 'jwksUri', 'certificate', 'requireDpop', 'requireCertificate'];
const OIDC = CLIENT_KEYS.filter(
  (key) => TILE.includes(key) || ![...FORWARD_AUTH, ...CONTROLLER].includes(key),
);

const kind = (
  label: string,
  examples: string,
  settings: Key[],
  initial: ClientKind['initial'] = {},
  forMembers = true,
): ClientKind => ({ label, examples, settings, initial, forMembers });

export const CLIENT_KINDS = {
  app: kind(
    'An app with its own sign-in',
    'A wiki, Grafana, or anything with OpenID Connect',
    OIDC.filter((key) => !['protocol', 'anyReturnUrl', 'stationUrl'].includes(key)),
  ),
  'forward-auth': kind('An app with no sign-in', 'OctoPrint or a camera, behind a proxy', FORWARD_AUTH, {
    protocol: 'forward-auth',
  }),
  controller: kind('A door or a tool', 'A controller that reads fobs', CONTROLLER, {
    protocol: 'controller',
  }),
  discourse: kind(
    'A Discourse forum',
    'By DiscourseConnect',
    [...TILE, 'redirectUris', 'anyReturnUrl', 'preset'],
    { protocol: 'discourse' },
  ),
  script: kind(
    'A script or an API',
    'It acts as itself, like a membership sync',
    ['name', 'scopes', 'resources', 'serves', ...PROOFS],
    {},
    false,
  ),
  station: kind(
    'A fob station',
    'Lets members sign in at a kiosk',
    ['name', 'stationUrl', 'scopes'],
    { scopes: ['keyfob:station'] },
    false,
  ),
};

export function kindNamed(name: string): ClientKind {
  return Object.hasOwn(CLIENT_KINDS, name)
    ? CLIENT_KINDS[name as keyof typeof CLIENT_KINDS]
    : CLIENT_KINDS.app;
}

/** These have few settings, and cannot become anything else. */
export const standsApart = (
  protocol: ClientSettings['protocol'],
): protocol is 'forward-auth' | 'controller' => protocol === 'forward-auth' || protocol === 'controller';

/** A saved client can be several things at once, so it shows all that its protocol allows. */
export const kindOf = ({ protocol }: ClientSettings): ClientKind =>
  standsApart(protocol) ? CLIENT_KINDS[protocol] : { ...CLIENT_KINDS.app, settings: OIDC };
