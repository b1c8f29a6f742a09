// What a ClaimSet is, and how one is read.
import { Refusal } from '../../base/refusal.ts';
import { isObject, parseJson, parseList } from '../../base/text.ts';

export interface ClaimSet {
  id: number;
  role: string;
  /** Null when it applies to every client. */
  clientId: string | null;
  claims: { scope?: string[] } & Record<string, unknown>;
}

/** A `ClaimSet` as JSON, from a row of `claim_sets`. */
export const CLAIM_SET_JSON = `json_build_object('id', id, 'role', role, 'clientId', client_id, 'claims', claims)`;

export const SIGN_IN_SCOPES = ['openid', 'profile', 'email'];
export const OFFLINE = 'offline_access';

const RESERVED_CLAIMS = new Set(
  `iss sub aud exp iat nbf jti auth_time nonce acr amr azp sid at_hash c_hash s_hash cnf client_id events act
   may_act sub_jwk authorization_details grant_id _claim_names _claim_sources __proto__ constructor prototype
   email email_verified name preferred_username external_id`.split(/\s+/),
);

export function checkScopes(scopes: unknown[]): string[] {
  // RFC 6749 section 3.3
  const bad = scopes.find((scope) => typeof scope !== 'string' || !/^[!#-[\]-~]{1,100}$/.test(scope));
  if (bad !== undefined) {
    throw new Refusal(`${JSON.stringify(bad)} is not a scope. A scope is one word, like email:send.`);
  }
  return scopes as string[];
}

export function parseClaims(json: string): ClaimSet['claims'] {
  const claims = parseJson(json, 8192, 5);
  if (!isObject(claims)) throw new Refusal('A ClaimSet is a JSON object, like {"groups": ["viewer"]}.');
  for (const [name, value] of Object.entries(claims)) {
    if (RESERVED_CLAIMS.has(name.toLowerCase())) {
      throw new Refusal(`The portal sets "${name}" itself. Choose another name for this claim.`);
    }
    if (name !== 'scope' && /^scopes?$/i.test(name)) throw new Refusal(`Write "scope" instead of "${name}".`);
    if (!/^\S{1,200}$/.test(name))
      throw new Refusal(`"${name}" is not a claim name. Use one word, with no spaces.`);
    if (value === null) throw new Refusal(`"${name}" is null. Give it a value, or leave it out.`);
  }
  if (claims.scope === undefined) return claims;
  const listed = [claims.scope]
    .flat()
    .flatMap((scope) => (typeof scope === 'string' ? parseList(scope) : [scope]));
  return { ...claims, scope: checkScopes([...new Set(listed)]) };
}
