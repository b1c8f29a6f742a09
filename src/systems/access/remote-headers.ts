// What a forward-auth app is told about a member.
import type { Client } from '../apps/client.ts';
import { claimsFor } from '../apps/permissions.ts';
import type { Admitted } from './admission.ts';

// Braces are Caddy's placeholders, and a space at either end would be trimmed on the way.
const UNSAFE = /[^ -~]+|[%{}]|^ | $/g;

const percentEncoded = (text: string): string =>
  Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');

const headerText = (value: unknown): string =>
  typeof value === 'string' ? value.replace(UNSAFE, percentEncoded) : '';

/** Always all five, because for a missing one a proxy may pass on the visitor's own. */
export function remoteHeaders(
  client: Client,
  { session: { member }, permissions, scopes, acr }: Admitted,
): Record<string, string> {
  const claims = claimsFor(member, permissions, scopes);
  // Not from the claims, which a missing scope would leave empty: the app would take everyone for one person.
  const names = { sub: member.id, username: member.username ?? member.fallbackUsername, email: member.email };
  const groups = [claims.groups].flat().map((name) => headerText(name).replaceAll(',', '%2C'));
  return {
    'Remote-User': headerText(names[client.remoteUser]),
    'Remote-Name': headerText(claims.name),
    'Remote-Email': headerText(claims.email),
    'Remote-Groups': groups.filter(Boolean).join(),
    'Remote-Level': acr,
  };
}
