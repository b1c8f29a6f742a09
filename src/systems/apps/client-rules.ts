// Which settings of a client make sense together.
import { isDeepStrictEqual } from 'node:util';
import { Refusal } from '../../base/refusal.ts';
import { isWebUri, LOOPBACK_HOSTS } from '../../base/uris.ts';
import { kindOf } from './client-kinds.ts';
import { CLIENT_FIELDS, CLIENT_KEYS, type ClientSettings } from './client-settings.ts';

export const STATION_SCOPE = 'keyfob:station';

/** Whether it is broken, the setting to point at, and what to say. */
type Rule = [broken: unknown, field: keyof ClientSettings, message: string | undefined];

function usualGrants({ redirectUris, scopes, public: isPublic }: ClientSettings): string[] {
  if (redirectUris.length) return ['authorization_code', 'refresh_token'];
  return scopes.length && !isPublic ? ['client_credentials'] : [];
}

/** Slips for http and https, and schemes that are no app's own. */
const UNLIKELY_SCHEME = /^(h*t+p+s*|ht+s?|ftp|wss?|mailto|tel):$/;

const isAppsOwn = (uri: string): boolean => !isWebUri(uri) && !UNLIKELY_SCHEME.test(new URL(uri).protocol);

function uriProblem(uri: string, client: ClientSettings): string | undefined {
  const { native, responseTypes } = client;
  const { protocol, hostname } = new URL(uri);
  const loopback = LOOPBACK_HOSTS.includes(hostname);
  if (!native && !isWebUri(uri)) {
    if (client.protocol === 'discourse' || UNLIKELY_SCHEME.test(protocol))
      return `${uri} must start with https:// or http://.`;
    if (responseTypes.length)
      return `${uri} has its own scheme. Only a desktop or phone app (--native) can be sent tokens there.`;
  }
  if (responseTypes.length && protocol === 'http:' && !loopback)
    return `${uri} must be https to be sent tokens.`;
  return undefined;
}

function flowRules(client: ClientSettings): Rule[] {
  const has = (grant: string): boolean => client.grants.includes(grant);
  const { redirectUris, responseTypes } = client;
  return [
    ...(['redirectUris', 'logoutUris'] as const).map((field): Rule => {
      const problem = client[field].map((uri) => uriProblem(uri, client)).find(Boolean);
      return [problem, field, problem];
    }),
    [
      (has('authorization_code') || responseTypes.length || client.protocol === 'discourse') &&
        !redirectUris.length,
      'redirectUris',
      'Signing in through the browser needs a redirect URI.',
    ],
    [
      responseTypes.some((type) => type.includes('code')) && !has('authorization_code'),
      'grants',
      'A response type with a code needs the authorization_code grant.',
    ],
    [
      has('client_credentials') && client.public,
      'grants',
      'A public client has no secret, so it cannot use client_credentials.',
    ],
    [
      has('jwt-bearer') && client.public,
      'grants',
      'A public client has no keys of its own, so it cannot use jwt-bearer.',
    ],
    [
      has('refresh_token') && !has('authorization_code') && !has('device_code'),
      'grants',
      'refresh_token needs authorization_code or device_code.',
    ],
    [client.offline && !has('refresh_token'), 'offline', 'Staying signed in needs the refresh_token grant.'],
    [
      client.anyReturnUrl && client.protocol !== 'discourse',
      'anyReturnUrl',
      'Only DiscourseConnect has this. OpenID Connect matches redirect URIs exactly.',
    ],
    [
      client.stationUrl && !(has('client_credentials') && client.scopes.includes(STATION_SCOPE)),
      'stationUrl',
      `A station needs the client_credentials grant and the scope ${STATION_SCOPE}.`,
    ],
  ];
}

function proofRules(client: ClientSettings): Rule[] {
  const { authMethod, jwks, jwksUri, certificate, requireDpop, requireCertificate } = client;
  const hasKeys = jwks ?? jwksUri;
  return [
    [client.public && authMethod !== 'secret', 'authMethod', 'A public client does not authenticate.'],
    [
      jwksUri && (jwks ?? certificate),
      'jwksUri',
      'Give the keys and certificate here, or their address, but not both.',
    ],
    [
      (authMethod === 'private_key_jwt' ||
        client.requireSignedRequests ||
        client.grants.includes('jwt-bearer')) &&
        !hasKeys,
      'jwks',
      "This needs the client's public keys.",
    ],
    [
      authMethod === 'self_signed_tls_client_auth' && !(certificate ?? hasKeys),
      'certificate',
      "This needs the client's certificate.",
    ],
    [
      requireDpop && requireCertificate,
      'requireDpop',
      'Tokens are bound by DPoP or by certificate, not both.',
    ],
    [
      (requireDpop || requireCertificate) && client.responseTypes.some((type) => /\btoken/.test(type)),
      'responseTypes',
      'An access token that comes through the browser cannot be bound.',
    ],
  ];
}

/** Anything that would promise a protection that DiscourseConnect does not have. */
function discourseRules(client: ClientSettings): Rule[] {
  const unsupported = [
    'consent',
    'public',
    'native',
    'offline',
    'requirePkce',
    'requirePar',
    'requireSignedRequests',
    'requireDpop',
    'requireCertificate',
    'backchannelLogoutUri',
  ] as const;
  const message = 'DiscourseConnect does not have this.';
  return [
    ...unsupported.map((field): Rule => [client[field], field, message]),
    [client.authMethod !== 'secret', 'authMethod', message],
    [client.responseTypes.length, 'responseTypes', message],
  ];
}

/** A setting that its protocol does not have would promise something that nothing enforces. */
function kindRules(client: ClientSettings): Rule[] {
  const { settings } = kindOf(client);
  const foreign = CLIENT_KEYS.filter((key) => key !== 'protocol' && !settings.includes(key));
  return [
    ...foreign.map((key): Rule => [
      !isDeepStrictEqual(client[key], CLIENT_FIELDS[key].initial),
      key,
      `The protocol ${client.protocol} does not have this.`,
    ]),
    [
      client.protocol === 'forward-auth' && !client.homeUrl,
      'homeUrl',
      "Forward-auth needs the app's address.",
    ],
  ];
}

/** Fills in what follows from other settings, and refuses combinations that cannot work. */
export function completeSettings(given: ClientSettings): ClientSettings {
  const discourse = given.protocol === 'discourse';
  const settings = {
    ...given,
    grants: discourse ? [] : given.grants.length ? given.grants : usualGrants(given),
    // Any program on a device can claim a scheme, so such a client must be confirmed as native ones are.
    native:
      given.native || (given.public && !given.responseTypes.length && given.redirectUris.some(isAppsOwn)),
  };
  const rules = [
    ...kindRules(given),
    ...(discourse ? discourseRules(settings) : []),
    ...flowRules(settings),
    ...proofRules(settings),
  ];
  const [, field, message] = rules.find(([broken]) => broken) ?? [];
  if (message) throw new Refusal(message, { field });
  return settings;
}

export const usesSecret = (settings: ClientSettings): boolean =>
  !settings.public && settings.authMethod === 'secret' && settings.protocol !== 'forward-auth';

export const signsMembersIn = ({ protocol, grants, responseTypes }: ClientSettings): boolean =>
  protocol === 'discourse' ||
  protocol === 'forward-auth' ||
  responseTypes.length > 0 ||
  grants.includes('authorization_code') ||
  grants.includes('device_code');
