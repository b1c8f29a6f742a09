// Requests that the portal makes to apps: back-channel logout, and fetching their keys.
import type Provider from 'oidc-provider';
import type { Configuration } from 'oidc-provider';
import type { Catalog } from '../systems/catalog.ts';
import { type LogoutNotice, sidFor } from '../systems/logout-notices.ts';
import { clientMetadata } from './clients.ts';

/** The provider refuses private addresses, where a hackspace's apps live. An admin's word lifts that. */
export function fetchForApps(catalog: () => Catalog): Configuration['fetch'] {
  return (url, options) => {
    const vouchedFor = [...catalog().clients.values()]
      .filter(({ selfRegistered }) => !selfRegistered)
      .flatMap(({ backchannelLogoutUri, jwksUri }) => [backchannelLogoutUri, jwksUri])
      .some((uri) => uri && new URL(uri).href === url);
    // Its guard is the dispatcher, which it leaves out if it could not make one.
    if (!vouchedFor && !options?.dispatcher) throw new Error('Private addresses cannot be ruled out');
    return fetch(url, { ...options, redirect: 'manual', ...(vouchedFor && { dispatcher: undefined }) });
  };
}

interface Notifiable {
  backchannelLogout(sub: string, sid: string | undefined): Promise<void>;
}

export async function sendLogout(
  provider: Provider,
  { clients }: Catalog,
  { clientId, memberId, sessionId }: LogoutNotice,
): Promise<void> {
  const client = clients.get(clientId);
  if (!client?.backchannelLogoutUri) return;
  const Client = provider.Client as unknown as new (metadata: object) => Notifiable;
  await new Client(clientMetadata(client)).backchannelLogout(
    memberId,
    sessionId && sidFor(sessionId, clientId),
  );
}
