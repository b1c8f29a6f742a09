import type { JWTPayload } from 'jose';
import { jwtVerify } from 'jose/jwt/verify';
import type { OidcStore } from '../../../adapters/oidc-store.ts';
import type { Clock } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import type { Catalog } from '../apps/catalog.ts';
import { stillHolds } from '../apps/client-endings.ts';
import { isOwnGrant } from '../apps/grant-names.ts';
import { SIGNING_ALGS } from '../apps/signing-keys.ts';
import type { Grant, Grants, StoredGrant } from './grants.ts';

export interface AccessTokenClaims extends JWTPayload {
  sub: string;
  aud: string;
  jti: string;
  iat: number;
  exp: number;
  client_id: string;
  scope?: string;
  /** Only in a member's token. */
  grant_id?: string;
  acr?: string;
  auth_time?: number;
  cnf?: { jkt?: string; 'x5t#S256'?: string };
  authorization_details?: { type: string }[];
}

export interface AccessToken {
  claims: AccessTokenClaims;
  /** What is left of its scopes today. */
  scopes: string[];
  grant?: Grant;
}

const REVOKED = 'RevokedClientToken';

interface Needs {
  config: Config;
  clock: Clock;
  grants: Grants;
  oidcStore: OidcStore;
}

/** Access tokens are JWTs and are not stored. A member's is as alive as its grant. */
export class AccessTokens {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async check(
    jwt: string,
    catalog: Catalog,
    loadGrant: (id: string) => Promise<StoredGrant | undefined> = (id) => this.#use.grants.load(id),
  ): Promise<AccessToken | undefined> {
    const claims = await this.#verify(jwt, catalog);
    const client = claims && catalog.clients.get(claims.client_id);
    if (!client) return undefined;
    const issued = claims.scope?.split(' ') ?? [];
    const resource = claims.aud === this.#use.config.accessTokenAudience ? undefined : claims.aud;

    if (claims.grant_id) {
      const grant = this.#use.grants.evaluate(await loadGrant(claims.grant_id), catalog);
      if (!grant || (resource && !grant.resources.includes(resource))) return undefined;
      return { claims, grant, scopes: issued.filter((scope) => grant.scopes.includes(scope)) };
    }
    const holds = (name?: string): boolean => stillHolds(client, claims.client_since, name);
    if (!holds() || !holds(resource) || !client.grants.some(isOwnGrant)) return undefined;
    if (await this.#use.oidcStore.find(REVOKED, claims.jti)) return undefined;
    return { claims, scopes: issued.filter((scope) => client.scopes.includes(scope) && holds(scope)) };
  }

  /** For revoking, which must also reach a token that is refused today and could work again tomorrow. */
  async findRevocable(jwt: string, catalog: Catalog): Promise<AccessToken | undefined> {
    const claims = await this.#verify(jwt, catalog);
    return claims && { claims, scopes: [] };
  }

  async revokeClientToken({ jti, exp, iat }: AccessTokenClaims): Promise<void> {
    await this.#use.oidcStore.remember(REVOKED, jti, exp - iat);
  }

  async #verify(jwt: string, { keys }: Catalog): Promise<AccessTokenClaims | undefined> {
    const { config, clock } = this.#use;
    try {
      const { payload } = await jwtVerify<AccessTokenClaims>(
        jwt,
        ({ kid }) => keys.find((key) => key.kid === kid)!.publicKey,
        {
          issuer: config.issuer,
          typ: 'at+jwt',
          algorithms: [...SIGNING_ALGS],
          currentDate: clock.date(),
        },
      );
      return payload;
    } catch {
      return undefined;
    }
  }
}
