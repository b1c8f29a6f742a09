// A pass is what a forward-auth app's cookie holds. It hangs on a grant, so whatever ends tokens ends it too.
import { randomUUID } from 'node:crypto';
import type { Artifact, OidcStore } from '../../../adapters/oidc-store.ts';
import { type Clock, SECOND } from '../../base/clock.ts';
import type { Proofs } from '../../base/levels.ts';
import { matchesHash, newToken } from '../../base/secrets.ts';
import type { Config } from '../../config/index.ts';
import type { Catalog, CatalogCache } from '../apps/catalog.ts';
import { SIGN_IN_SCOPES } from '../apps/claim-set.ts';
import type { Client } from '../apps/client.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import { admit, type Admitted } from './admission.ts';
import type { Grants, StoredGrant } from './grants.ts';
import type { Sessions } from './sessions.ts';

const [CODE, PASS] = ['ForwardAuthCode', 'ForwardAuthPass'];
const CODE_SECONDS = 60;

interface Pass extends Artifact {
  grantId: string;
  sessionId: string;
  /** As they were at admission, so that a copied cookie gains nothing from a later step-up. */
  proofs: Proofs;
  /** The app as it was, in case it changed while the grant was being saved. */
  edition: string;
}

/** Where a sign-in began. */
export interface Start {
  /** The hash of a secret that only that browser has. */
  browser: string;
  /** The address first asked for. */
  returnTo: string;
}

interface Held {
  artifact: Artifact;
  grant: StoredGrant;
}

/** One request to an app, as the database stood when it came. */
export interface Visit {
  client: Client;
  catalog: Catalog;
  held?: Held;
}

const editionOf = ({ created, homeUrl }: Client): string => `${created} ${homeUrl}`;

interface Needs {
  config: Config;
  clock: Clock;
  catalog: CatalogCache;
  grants: Grants;
  oidcStore: OidcStore;
  rateLimits: RateLimits;
  sessions: Sessions;
}

export class ForwardAuth {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** One statement, if the pass is known. Undefined if there is no such app. */
  async visit(clientId: string, pass?: string): Promise<Visit | undefined> {
    const held = pass ? await this.#use.grants.loadWith(PASS, pass) : undefined;
    const catalog = await this.#use.catalog.current(held?.grant.catalogVersion);
    const client = catalog.clients.get(clientId);
    if (client?.protocol !== 'forward-auth') return undefined;
    return { client, catalog, held: held?.grant.clientId === client.id ? held : undefined };
  }

  /** A yes counts as use of the session, except that only page loads keep a shared computer signed in. */
  async judge(visit: Visit, isPageLoad: boolean): Promise<Admitted | undefined> {
    const admitted = this.#admit(visit);
    if (admitted && (isPageLoad || !admitted.session.shared))
      await this.#use.sessions.noteUse(admitted.session, visit.held!.grant.lastActive!);
    return admitted;
  }

  /** Records the sign-in, and gives a one-time code. Undefined if the session or the app has just gone. */
  async issueCode(client: Client, admitted: Admitted, start: Start): Promise<string | undefined> {
    const { grants, rateLimits } = this.#use;
    const { id: sessionId, proofs, member } = admitted.session;
    await rateLimits.spend('forward-auth', member.id);
    const pass: Pass = { grantId: randomUUID(), sessionId, proofs, edition: editionOf(client) };
    const code = { kind: CODE, id: newToken(), payload: { ...pass, start }, seconds: CODE_SECONDS };
    const saved = await grants.signIn(client, admitted, { id: pass.grantId, resources: [] }, code);
    return saved ? code.id : undefined;
  }

  /** Swaps a code for a pass, once, in a browser that has the secret it started with. */
  async redeem(
    visit: Visit,
    code: string,
    browserSecrets: string[],
  ): Promise<{ pass: string; lifetime?: number; returnTo: string } | undefined> {
    const { config, grants, oidcStore } = this.#use;
    const held = await grants.loadWith(CODE, code);
    if (!held) return undefined;
    const { start, ...payload } = held.artifact as Pass & { start: Start };
    const isSameBrowser = browserSecrets.some((secret) => matchesHash(secret, start.browser));
    const admitted = isSameBrowser && this.#admit({ ...visit, held });
    if (!admitted) {
      // Someone who sent a member their own start link must not be able to fetch this code from a log.
      await oidcStore.consume(CODE, code);
      return undefined;
    }
    const pass = { kind: PASS, id: newToken(), payload, seconds: config.sessionTtl / SECOND };
    if (!(await oidcStore.consume(CODE, code, pass))) return undefined;
    const lifetime = admitted.session.shared ? undefined : config.sessionTtl;
    return { pass: pass.id, lifetime, returnTo: start.returnTo };
  }

  async endPass({ held }: Visit): Promise<void> {
    if (held) await this.#use.grants.revoke(held.grant.id);
  }

  #admit({ client, catalog, held }: Visit): Admitted | undefined {
    const { clock, grants, sessions } = this.#use;
    const grant = grants.evaluate(held?.grant, catalog);
    if (grant?.clientId !== client.id || !grant.lastActive) return undefined;
    const { sessionId, proofs, edition } = held!.artifact as Pass;
    if (edition !== editionOf(client)) return undefined;
    const session = sessions.asProved(sessionId, { member: grant.member, shared: grant.shared! }, proofs);
    const asked = { client, scopes: SIGN_IN_SCOPES, started: clock.now() };
    const admission = admit(session, asked, catalog.claimSets, clock);
    return admission.outcome === 'admitted' ? admission : undefined;
  }
}
