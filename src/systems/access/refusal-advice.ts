// What each kind of refused request means, and its fix, given the client's settings as they are today.
import type { Client } from '../apps/client.ts';
import { nearMiss } from './sent-text.ts';

export interface Advice {
  problem: string;
  /** Never quotes the request, so a stranger cannot put words in our mouth. */
  fix: string;
  /** What the settings allow, to compare with what was sent. */
  registered?: string[];
  /** The settings have since been changed to allow it. */
  settled?: boolean;
}

const wrongUri = (problem: string, setting: string, registered: string[], sent: string): Advice => {
  const differences = nearMiss(sent, registered);
  const near = differences.length
    ? `It differs from a registered one only in ${differences.join(', and ')}. `
    : '';
  return {
    problem,
    fix: `${near}Correct it in the app or, if you know that the address is the app's own, under ${setting}. They must match exactly.`,
    registered,
    settled: registered.includes(sent),
  };
};

function scopeFix({ offline }: Client, sent: string): string {
  const usual =
    "To give a scope, open a role that these members hold, and add it to that role's ClaimSet for this app.";
  const forOffline = offline
    ? 'offline_access is allowed, but is never given on a shared computer.'
    : 'For offline_access, tick Stay signed in under More settings (--offline at the terminal).';
  const fixes = sent.split(' ').map((scope) => (scope === 'offline_access' ? forOffline : usual));
  return [...new Set(fixes), 'If the app works as it is, nothing needs doing.'].join(' ');
}

function expectedProof(client: Client): string {
  if (client.public)
    return 'It is registered as a Public client, which has no secret. Remove the secret from the app, or untick that.';
  return client.authMethod === 'secret'
    ? 'It must send its secret. Put that in the app or, if the app cannot keep one, tick Public client.'
    : `It is registered for ${client.authMethod}. Set the app to that and check its keys or certificate here, or change Authentication.`;
}

const NEW_SECRET =
  'Paste the secret into the app again, with no spaces or quotes. If it is lost, make a new secret.';

const ADVICE = {
  'redirect-uri': (client, sent) =>
    wrongUri('The redirect URI is not registered', 'Redirect URIs', client.redirectUris, sent),
  'logout-uri': (client, sent) =>
    wrongUri(
      'The address to go to after signing out is not registered',
      'Logout URIs',
      client.logoutUris,
      sent,
    ),
  'return-url': (client, sent) =>
    wrongUri('The DiscourseConnect return URL is not registered', 'Redirect URIs', client.redirectUris, sent),
  host: ({ homeUrl }, sent) =>
    wrongUri(
      "The proxy asked about an address that is not the app's",
      'its home address',
      homeUrl ? [new URL(homeUrl).origin] : [],
      sent,
    ),
  secret: () => ({ problem: 'The secret was wrong', fix: NEW_SECRET }),
  signature: () => ({ problem: 'The DiscourseConnect signature was wrong', fix: NEW_SECRET }),
  'auth-method': (client) => ({ problem: 'The app did not prove who it is', fix: expectedProof(client) }),
  scope: (client, sent) => ({ problem: 'Scopes were asked for and not given', fix: scopeFix(client, sent) }),
  'own-scope': ({ scopes }, sent) => ({
    problem: 'The app asked for scopes for itself, and was not given them',
    fix: 'If it should have them, add them under Its own scopes.',
    registered: scopes,
    settled: sent.split(' ').every((scope) => scopes.includes(scope)),
  }),
  level: ({ minLevel }) => ({
    problem: "A member's sign-in was too weak, so they were asked for more",
    fix: `They go on by signing in more strongly: gold takes a passkey or an authenticator app. If that is too much to ask, lower Minimum level, which is ${minLevel}, or what the app asks for in acr_values.`,
  }),
  'no-role': ({ protocol }) => ({
    problem: 'A member has no role that may use this app',
    fix: `Give them such a role, or tick one of theirs under Who may use it.${protocol === 'discourse' ? ' It needs the scope email too.' : ''} The audit log says who it was.`,
  }),
  pkce: (client) => ({
    problem: 'PKCE was missing or wrong',
    fix: `Turn on PKCE in the app, with the method S256.${client.requirePkce && !client.public ? ' If it has no such setting, untick Require PKCE.' : ''}`,
  }),
  grant: ({ grants }, sent) => ({
    problem: 'The grant is not allowed',
    fix: 'If the app should use it, tick it under Grants. If it is not listed there, set the app to authorization_code.',
    registered: grants,
    settled: grants.includes(sent),
  }),
  'response-type': ({ grants, responseTypes }, sent) => {
    const registered = [...(grants.includes('authorization_code') ? ['code'] : []), ...responseTypes];
    return {
      problem: 'The response type is not allowed',
      fix: 'Set the app to code, which needs authorization_code under Grants. For an older app that cannot, see More response types.',
      registered,
      settled: registered.includes(sent),
    };
  },
  resource: ({ resources }) => ({
    problem: 'The resource is not allowed',
    fix: 'The app may name one resource at a time. If it should reach this API, add it under Resources.',
    registered: resources,
  }),
  other: () => ({
    problem: 'The request broke a rule of the protocol, or of these settings',
    fix: "Compare the app's settings with Connection, and with Keys and stronger proofs, on its page here.",
  }),
} satisfies Record<string, (client: Client, sent: string) => Advice>;

export type RefusalKind = keyof typeof ADVICE;

/** A kind that only a newer release knows is left out. */
export function withAdvice<Refused extends { kind: RefusalKind; sent: string }>(
  client: Client,
  refused: Refused[],
): (Refused & Advice)[] {
  return refused
    .filter(({ kind }) => Object.hasOwn(ADVICE, kind))
    .map((request) => ({ ...request, ...ADVICE[request.kind](client, request.sent) }));
}
