// The DiscourseConnect wire format.
import { createHmac } from 'node:crypto';
import { Refusal } from '../../base/refusal.ts';
import { sameSecret } from '../../base/secrets.ts';
import { isWebUri } from '../../base/uris.ts';
import { msg } from '../../base/wording.ts';
import type { ClaimSet } from '../apps/claim-set.ts';
import type { Client } from '../apps/client.ts';
import { appliesTo, claimsFor } from '../apps/permissions.ts';
import type { Admitted } from './admission.ts';

export interface DiscourseRequest {
  nonce: string;
  returnUrl: string;
}

const MAX_PAYLOAD = 2000;

const sign = (payload: string, secret: string): string =>
  createHmac('sha256', secret).update(payload).digest('hex');

function mayReturnTo({ redirectUris, anyReturnUrl }: Client, returnUrl: string): boolean {
  if (redirectUris.includes(returnUrl)) return true;
  // A blob: URL reports the origin of the address inside it.
  const url = anyReturnUrl && isWebUri(returnUrl) ? URL.parse(returnUrl) : null;
  if (!url || url.username || url.password) return false;
  return redirectUris.some((uri) => new URL(uri).origin === url.origin);
}

export function readDiscourseRequest(
  client: Client,
  secret: string,
  sso: string,
  sig: string,
): DiscourseRequest {
  if (sso.length > MAX_PAYLOAD)
    throw new Refusal(msg('The sso parameter is longer than {limit} characters.', { limit: MAX_PAYLOAD }));
  // A tool that forgets to URL-encode the payload has its plus signs read as spaces.
  const payload = sso.replaceAll(' ', '+');
  if (!sameSecret(sig.toLowerCase(), sign(payload, secret))) {
    throw new Refusal(
      msg("The app's signature is wrong. Whoever looks after it should check its DiscourseConnect secret."),
      { status: 403 },
    );
  }
  const fields = new URLSearchParams(Buffer.from(payload, 'base64').toString());
  const nonce = fields.get('nonce');
  const returnUrl =
    fields.get('return_sso_url') ?? (client.redirectUris.length === 1 ? client.redirectUris[0]! : '');
  if (!nonce) throw new Refusal(msg('The app sent no nonce.'));
  if (!mayReturnTo(client, returnUrl)) {
    throw new Refusal(
      msg(
        "The app's return_sso_url is not registered. An admin can add it to the app's redirect URIs, or allow any return page on its site.",
      ),
    );
  }
  return { nonce, returnUrl };
}

// Discourse ignores case, so removing "Laser" would undo adding "laser".
const isAmong = (names: string[], name: string): boolean =>
  names.some((other) => other.toLowerCase() === name.toLowerCase());

function groupsIn(...lists: unknown[]): string[] {
  const names: string[] = [];
  for (const name of lists.flat()) {
    // A comma in a name would smuggle in another group.
    if (typeof name === 'string' && !name.includes(',') && !isAmong(names, name)) names.push(name);
  }
  return names;
}

/** What the forum is told. Rights are always stated, because one that is left out would be kept. */
export function discourseFields(
  client: Client,
  { session, permissions, scopes }: Pick<Admitted, 'session' | 'permissions' | 'scopes'>,
  claimSets: ClaimSet[],
): Record<string, string> {
  const { member } = session;
  const claims = claimsFor(member, permissions, scopes);
  const held = groupsIn(claims.groups, claims.add_groups);
  const managed = claimSets
    .filter((set) => appliesTo(set, client.id))
    .flatMap((set) => groupsIn(set.claims.groups, set.claims.add_groups));
  const fields = {
    external_id: member.externalId ?? member.id,
    email: claims.email,
    // Discourse links accounts by address.
    require_activation: member.emailVerified ? undefined : 'true',
    // No stand-ins: a forum may rename its user to whatever it is sent.
    username: member.username === null ? undefined : claims.preferred_username,
    name: member.name === null ? undefined : claims.name,
    groups: held.join(),
    add_groups: held.join(),
    remove_groups: groupsIn(managed, client.groupsSent, claims.remove_groups)
      .filter((name) => !isAmong(held, name))
      .join(),
    admin: String(claims.admin === true || claims.admin === 'true'),
    moderator: String(claims.moderator === true || claims.moderator === 'true'),
  };
  return Object.fromEntries(
    Object.entries(fields).filter((entry): entry is [string, string] => entry[1] !== undefined),
  );
}

export function discourseAnswer(
  { nonce, returnUrl }: DiscourseRequest,
  fields: Record<string, string>,
  secret: string,
): string {
  const sso = Buffer.from(new URLSearchParams({ nonce, ...fields }).toString()).toString('base64');
  const url = new URL(returnUrl);
  url.searchParams.set('sso', sso);
  url.searchParams.set('sig', sign(sso, secret));
  return url.href;
}
