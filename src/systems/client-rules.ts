// Which settings of a client make sense together.
import { type ClientSettings, LOOPBACK_HOSTS } from './client-settings.ts';
import { STATION_SCOPE } from './keyfob-taps.ts';
import { Refusal } from './refusal.ts';

function usualGrants({ redirectUris, scopes, public: isPublic }: ClientSettings): string[] {
  return [
    ...(redirectUris.length ? ['authorization_code', 'refresh_token'] : []),
    ...(scopes.length && !isPublic && !redirectUris.length ? ['client_credentials'] : []),
  ];
}

function uriProblem(uri: string, { native }: ClientSettings): string | undefined {
  const { protocol, hostname } = new URL(uri);
  const loopback = LOOPBACK_HOSTS.includes(hostname);
  if (!native && !/^https?:$/.test(protocol))
    return `${uri} has its own scheme, so mark the client as a desktop or phone app (--native).`;
  if (native && protocol === (loopback ? 'https:' : 'http:'))
    return `${uri}: a desktop or phone app uses http on loopback, and https elsewhere.`;
  return undefined;
}

/** Fills in what follows from other settings, and refuses combinations that cannot work. */
export function completeSettings(given: ClientSettings): ClientSettings {
  const settings = { ...given, grants: given.grants.length ? given.grants : usualGrants(given) };
  const has = (grant: string): boolean => settings.grants.includes(grant);
  const refuseIf = (broken: unknown, field: keyof ClientSettings, message = ''): void => {
    if (broken) throw new Refusal(message, { field });
  };

  for (const field of ['redirectUris', 'logoutUris'] as const) {
    const problem = settings[field].map((uri) => uriProblem(uri, settings)).find(Boolean);
    refuseIf(problem, field, problem);
  }
  refuseIf(
    has('authorization_code') && !settings.redirectUris.length,
    'redirectUris',
    'The authorization_code grant needs a redirect URI.',
  );
  refuseIf(
    has('client_credentials') && settings.public,
    'grants',
    'A public client has no secret, so it cannot use client_credentials.',
  );
  refuseIf(
    has('refresh_token') && !has('authorization_code'),
    'grants',
    'refresh_token needs a grant that signs members in, such as authorization_code.',
  );
  refuseIf(
    settings.stationUrl && !(has('client_credentials') && settings.scopes.includes(STATION_SCOPE)),
    'stationUrl',
    `A station needs the client_credentials grant and the scope ${STATION_SCOPE}.`,
  );
  return settings;
}

export const usesSecret = (settings: ClientSettings): boolean => !settings.public;

export const signsMembersIn = (settings: ClientSettings): boolean =>
  settings.grants.includes('authorization_code');
