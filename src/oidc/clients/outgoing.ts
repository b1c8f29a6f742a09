// Requests that the portal makes to apps: back-channel logout, and fetching their keys.
import type Provider from 'oidc-provider';
import type { Configuration } from 'oidc-provider';
import { type LogoutNotice, Undeliverable } from '../../base/messages.ts';
import { sidFor } from '../../systems/access/logout-notices.ts';
import type { Catalog } from '../../systems/apps/catalog.ts';
import { clientMetadata } from './metadata.ts';

const MAX_ANSWER = 256 * 1024;

/** The provider gives each request 2.5 s, body included, but would read a body of any size. */
function limitSize(response: Response): Response {
  let size = 0;
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, stream) {
      size += chunk.length;
      if (size > MAX_ANSWER) throw new Error(`The answer is over ${MAX_ANSWER / 1024} KB`);
      stream.enqueue(chunk);
    },
  });
  return response.body ? new Response(response.body.pipeThrough(counter), response) : response;
}

/** The provider refuses private addresses, where a hackspace's apps live. An admin's word lifts that. */
export function fetchForApps(catalog: () => Catalog): Configuration['fetch'] {
  return (url, options) => {
    const vouchedFor = [...catalog().clients.values()]
      .filter(({ selfRegistered }) => !selfRegistered)
      .flatMap(({ backchannelLogoutUri, jwksUri }) => [backchannelLogoutUri, jwksUri])
      .some((uri) => uri && new URL(uri).href === url);
    // Its guard is the dispatcher, which it leaves out if it could not make one.
    if (!vouchedFor && !options?.dispatcher) throw new Error('Private addresses cannot be ruled out');
    return fetch(url, { ...options, redirect: 'manual', ...(vouchedFor && { dispatcher: undefined }) }).then(
      limitSize,
    );
  };
}

interface Notifiable {
  backchannelLogout(sub: string, sid: string | undefined): Promise<void>;
}

/** 408 and 429 ask us to come back later. */
const isFinal = (status: number): boolean => status >= 400 && status < 500 && ![408, 429].includes(status);

export async function sendLogout(
  provider: Provider,
  { clients }: Catalog,
  { clientId, memberId, sessionId }: LogoutNotice,
): Promise<void> {
  const client = clients.get(clientId);
  if (!client?.backchannelLogoutUri) return;
  const Client = provider.Client as unknown as new (metadata: object) => Notifiable;
  try {
    await new Client(clientMetadata(client)).backchannelLogout(
      memberId,
      sessionId && sidFor(sessionId, clientId),
    );
  } catch (error) {
    const { message, response } = error as Error & { response?: Response };
    throw response && isFinal(response.status) ? new Undeliverable(message) : error;
  }
}
