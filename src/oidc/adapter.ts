import Provider, {
  type Adapter,
  type AdapterFactory,
  type AdapterPayload,
  type ClientMetadata,
  errors,
} from 'oidc-provider';
import { brokenConstraint } from '../../adapters/database.ts';
import type { Client } from '../systems/apps/client.ts';
import type { Systems } from '../systems/index.ts';
import { narrowRefreshScope } from './authorization/scopes.ts';
import { dropStaleReturn, mayExchange, mayResume } from './authorization/second-look.ts';
import { clientMetadata } from './clients/metadata.ts';
import { initialTokenAdapter, saveRegisteredClient } from './clients/registration.ts';
import { clientOf, loadGrantOnce, loadTokenOnce, stateOf } from './request-state.ts';
import { findAccessToken } from './tokens/access-tokens.ts';
import { asAsserting } from './tokens/jwt-bearer.ts';
import { Spending } from './tokens/spending.ts';

const nothing = (): Promise<undefined> => Promise.resolve(undefined);

// What a model does not override has nothing to do: deleting a grant takes its rows along.
const INERT: Adapter = {
  upsert: nothing,
  find: nothing,
  findByUid: nothing,
  findByUserCode: nothing,
  consume: nothing,
  destroy: nothing,
  revokeByGrantId: nothing,
};

// Long enough for the provider to say "expired" rather than "not found". A pushed request is checked
// again after the sign-in, so it must outlast the interaction.
const secondsKeptPastExpiry = (kind: string): number => (kind === 'PushedAuthorizationRequest' ? 3600 : 60);

const WAITING_FOR_A_MEMBER = ['Interaction', 'DeviceCode', 'PushedAuthorizationRequest'];

/** Anyone can make us store one of these, just by asking. */
const OPEN_TO_ALL = [...WAITING_FOR_A_MEMBER, 'Session'];

function stored(kind: string, { oidcStore, grants, rateLimits }: Systems): Adapter {
  return {
    ...INERT,
    async upsert(id, { jti, ...payload }, expiresIn) {
      if (OPEN_TO_ALL.includes(kind)) await rateLimits.spend('app-requests');
      // Found by its user code, a device code has nothing else to tell its id by.
      const kept = kind === 'DeviceCode' ? { ...payload, jti } : payload;
      const clientId = WAITING_FOR_A_MEMBER.includes(kind) ? Provider.ctx?.oidc.client?.clientId : undefined;
      await oidcStore
        .save(kind, id, kept, expiresIn! + secondsKeptPastExpiry(kind), clientId)
        .catch((error: unknown) => {
          throw brokenConstraint(error) ? new errors.InvalidGrant('grant was revoked') : error;
        });
    },
    async find(id) {
      const payload = await oidcStore.find(kind, id);
      return payload && { ...payload, jti: id };
    },
    findByUserCode: (userCode) => oidcStore.findByUserCode(kind, userCode),
    // The provider checks `consumed` and then calls this, so two requests can both pass its check.
    async consume(id) {
      if (await oidcStore.consume(kind, id)) return;
      if (kind === 'PushedAuthorizationRequest')
        throw new errors.InvalidRequestUri('request_uri was already used');
      const { grant } = stateOf();
      if (grant) await grants.revoke(grant.id);
      throw new errors.InvalidGrant(`${kind} already used`);
    },
    destroy: (id) => oidcStore.remove(kind, id),
  };
}

function storedWithGrant(kind: string, systems: Systems): Adapter {
  const store = stored(kind, systems);
  return {
    ...store,
    async upsert(id, { jti, ...payload }, expiresIn) {
      const { saveWithCode, spending } = stateOf();
      const artifact = { kind, id, payload, seconds: expiresIn! + secondsKeptPastExpiry(kind) };
      if (saveWithCode) await saveWithCode(artifact);
      else if (spending && !spending.started) spending.start(artifact);
      else await store.upsert(id, payload, expiresIn);
    },
    async find(id) {
      const found = await loadTokenOnce(systems.grants, kind, id);
      if (!found || !mayExchange(found.artifact)) return undefined;
      narrowRefreshScope(Provider.ctx!, found.artifact.scope as string | undefined);
      return { ...found.artifact, jti: id };
    },
    consume(id) {
      const state = stateOf();
      state.spending = new Spending(systems, { kind, id, grantId: state.grant!.id });
      // With no successor to wait for, the commit can begin at once.
      if (!clientOf(Provider.ctx!).grants.includes('refresh_token')) state.spending.start();
      return nothing();
    },
  };
}

function grantAdapter({ grants }: Systems): Partial<Adapter> {
  return {
    // Code exchange, refresh, userinfo and introspection all come through here.
    async find(id) {
      const state = stateOf();
      const grant = (state.grant = grants.evaluate(await loadGrantOnce(grants, id), state.catalog));
      const scope = grant?.scopes.join(' ');
      return (
        grant && {
          jti: id,
          accountId: grant.member.id,
          clientId: grant.clientId,
          openid: { scope },
          resources: Object.fromEntries(grant.resources.map((resource) => [resource, scope!])),
        }
      );
    },
    destroy: (id) => grants.revoke(id),
  };
}

/** An interaction is not tied to a session, because signing in can replace the session. */
function interactionAdapter(systems: Systems): Adapter {
  const store = stored('Interaction', systems);
  return {
    ...store,
    upsert: (id, { session, grantId, ...payload }, expiresIn) => store.upsert(id, payload, expiresIn),
    async find(id) {
      const payload = await store.find(id);
      if (!payload || payload.consumed) return undefined;
      // Our own pages read it too, outside the provider. They can only send the browser back to it.
      return !Provider.ctx || (await mayResume(payload)) ? payload : undefined;
    },
    // One approval yields one code. A deleted row could be saved again by a consent that is sent twice.
    async destroy(id) {
      if (!(await systems.oidcStore.consume('Interaction', id)))
        throw new errors.SessionNotFound('interaction session not found');
    },
  };
}

/** Keeps only the state of a logout or device form. A stored session can never name a member. */
function sessionAdapter(store: Adapter): Adapter {
  return {
    ...store,
    upsert: (id, { state, exp, uid }: AdapterPayload, expiresIn) =>
      state ? store.upsert(id, { state, exp, uid }, expiresIn) : nothing(),
    async find(id) {
      const payload = (await store.find(id)) ?? undefined;
      await dropStaleReturn(payload);
      return payload;
    },
    destroy: nothing,
  };
}

/** With mutual TLS off, the provider would drop the demand for a certificate rather than refuse. */
const canServe = (client: Client, { config }: Systems): boolean =>
  client.protocol === 'oidc' && (!client.requireCertificate || config.clientCertHeader !== undefined);

export function createAdapter(systems: Systems): AdapterFactory {
  const special: Record<string, Partial<Adapter>> = {
    Client: {
      find(id) {
        const client = stateOf().catalog.clients.get(id);
        return Promise.resolve(
          asAsserting(client && canServe(client, systems) ? clientMetadata(client) : undefined),
        );
      },
      upsert: (id, metadata) => saveRegisteredClient(systems, id, metadata as ClientMetadata),
    },
    InitialAccessToken: initialTokenAdapter(systems),
    Grant: grantAdapter(systems),
    AuthorizationCode: storedWithGrant('AuthorizationCode', systems),
    RefreshToken: storedWithGrant('RefreshToken', systems),
    Interaction: interactionAdapter(systems),
    Session: sessionAdapter(stored('Session', systems)),
    AccessToken: { find: (jwt) => findAccessToken('AccessToken', jwt, systems) },
    ClientCredentials: {
      find: (jwt) => findAccessToken('ClientCredentials', jwt, systems),
      destroy: () => systems.accessTokens.revokeClientToken(stateOf().accessToken!.claims),
    },
  };
  return (kind) => (special[kind] ? { ...INERT, ...special[kind] } : stored(kind, systems));
}
