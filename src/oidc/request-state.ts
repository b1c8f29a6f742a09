import Provider, { type KoaContextWithOIDC } from 'oidc-provider';
import type { NewArtifact } from '../../adapters/oidc-store.ts';
import type { Context } from '../http/context.ts';
import type { AccessToken } from '../systems/access/access-tokens.ts';
import type { Admitted } from '../systems/access/admission.ts';
import type { Grant, Grants, StoredGrant } from '../systems/access/grants.ts';
import type { Catalog } from '../systems/apps/catalog.ts';
import type { Client } from '../systems/apps/client.ts';
import type { Spending } from './tokens/spending.ts';

export type Reads = Map<string, Promise<unknown>>;

/** What we know during one protocol request. The provider's hooks share it, so nothing is read twice. */
export interface RequestState {
  catalog: Catalog;
  reads: Reads;
  /** The scope parameter of a request object, before the provider edits it. */
  scopeInRequestObject?: unknown;
  admitted?: Admitted;
  /** Records the sign-in that was admitted. Set when that waits for its code, so that both are one commit. */
  saveWithCode?: (code: NewArtifact) => Promise<void>;
  spending?: Spending;
  grant?: Grant;
  accessToken?: AccessToken;
  /** The id of a client whose secret was wrong. */
  wrongSecretFor?: string;
  /** Why the provider refused the request. */
  refused?: Error;
  serverError?: unknown;
}

export type OidcContext = KoaContextWithOIDC;

export const asOurs = (ctx: OidcContext): Context => ctx;

export function stateOf(ctx: OidcContext | Context = Provider.ctx!): RequestState {
  return (ctx.state as { protocol: RequestState }).protocol;
}

export function attachState(ctx: Context, state: RequestState): void {
  Object.assign(ctx.state, { protocol: state });
}

export function readOnce<Value>(
  { reads }: Pick<RequestState, 'reads'>,
  key: string,
  read: () => Promise<Value>,
): Promise<Value> {
  if (!reads.has(key)) reads.set(key, read());
  return reads.get(key) as Promise<Value>;
}

export function loadGrantOnce(
  grants: Grants,
  id: string,
  state: Pick<RequestState, 'reads'> = stateOf(),
): Promise<StoredGrant | undefined> {
  return readOnce(state, `grant ${id}`, () => grants.load(id));
}

export function loadTokenOnce(
  grants: Grants,
  kind: string,
  id: string,
  state: Pick<RequestState, 'reads'> = stateOf(),
): ReturnType<Grants['loadWith']> {
  return readOnce(state, `${kind} ${id}`, async () => {
    const found = await grants.loadWith(kind, id);
    if (found) state.reads.set(`grant ${found.grant.id}`, Promise.resolve(found.grant));
    return found;
  });
}

/** Our record of the client that the request is from. */
export function clientOf(ctx: OidcContext): Client {
  return stateOf(ctx).catalog.clients.get(ctx.oidc.client!.clientId)!;
}
