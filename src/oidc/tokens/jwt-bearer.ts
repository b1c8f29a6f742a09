// The JWT bearer grant (RFC 7523): a machine signs an assertion about itself, and gets what client credentials give.
import type { JWK, JWTVerifyResult } from 'jose';
import { createLocalJWKSet } from 'jose/jwks/local';
import { decodeJwt } from 'jose/jwt/decode';
import { jwtVerify } from 'jose/jwt/verify';
import Provider, { type ClientMetadata, errors, type TokenEndpointGrantContext } from 'oidc-provider';
import { HOUR, SECOND } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import type { Context } from '../../http/context.ts';
import { JWT_BEARER_GRANT } from '../../systems/apps/grant-names.ts';
import { CLIENT_ALGS } from '../clients/proofs.ts';
import { asOurs, type OidcContext } from '../request-state.ts';

const LONGEST_SECONDS = HOUR / SECOND;
const TOLERANCE_SECONDS = 15;

/** A request object or a DPoP proof may be signed by the same key, and says so in `typ`. */
const ASSERTION_TYPE = /^(application\/)?(authorization-grant\+)?jwt$/i;

const refuse = (why: string): Error =>
  Object.assign(new errors.InvalidGrant(why), { error_description: why });

const bringsOnlyAssertion = (ctx: Context): boolean =>
  ctx.state.route === 'token' &&
  ctx.state.form?.getAll('grant_type').join() === JWT_BEARER_GRANT &&
  !(
    ctx.get('authorization') ||
    ctx.state.form.get('client_secret') ||
    ctx.state.form.get('client_assertion')
  );

function claimedIssuer(assertion: string): unknown {
  try {
    return decodeJwt(assertion).iss;
  } catch {
    return undefined;
  }
}

/** The provider wants a client's id before it looks at any grant. A space is nobody's. */
export function nameAssertingClient(ctx: Context, form: URLSearchParams): void {
  if (!bringsOnlyAssertion(ctx) || form.get('client_id')) return;
  if (!form.get('assertion')) throw new Refusal("missing required parameter 'assertion'");
  const issuer = claimedIssuer(form.get('assertion')!.trim());
  form.set('client_id', (typeof issuer === 'string' && issuer) || ' ');
}

/** With only an assertion, a client passes the provider's authentication as one that can do nothing else. */
export function asAsserting(metadata: ClientMetadata | undefined): ClientMetadata | undefined {
  if (!Provider.ctx || !bringsOnlyAssertion(asOurs(Provider.ctx))) return metadata;
  if (!metadata) throw refuse('the assertion is not a JWT whose iss is a registered client');
  return {
    ...metadata,
    token_endpoint_auth_method: 'none',
    grant_types: metadata.grant_types!.filter((type) => type === JWT_BEARER_GRANT),
    response_types: [],
  };
}

/** The provider's copy of a client's keys, which it fetches with its own limits if they are at an address. */
interface KeyStore extends Iterable<JWK> {
  refresh(): Promise<void>;
}

async function verify({ oidc }: OidcContext, assertion: string): Promise<JWTVerifyResult> {
  const { clientId, asymmetricKeyStore } = oidc.client as unknown as {
    clientId: string;
    asymmetricKeyStore: KeyStore;
  };
  await asymmetricKeyStore.refresh();
  const checks = {
    issuer: clientId,
    subject: clientId,
    audience: [oidc.issuer, oidc.urlFor('token')],
    algorithms: [...CLIENT_ALGS],
    requiredClaims: ['exp', 'jti'],
    clockTolerance: TOLERANCE_SECONDS,
  };
  // One at a time, because an assertion need not name its key.
  for (const key of asymmetricKeyStore) {
    try {
      return await jwtVerify(assertion, createLocalJWKSet({ keys: [key] }), checks);
    } catch (error) {
      if ((error as { claim?: string }).claim) throw error;
    }
  }
  throw new Error("it is not signed by one of the client's keys");
}

async function spendAssertion(ctx: OidcContext): Promise<void> {
  const { client, params, provider } = ctx.oidc;
  if (typeof params!.assertion !== 'string')
    throw new errors.InvalidRequest("missing required parameter 'assertion'");
  const { payload, protectedHeader } = await verify(ctx, params!.assertion.trim()).catch((error: Error) => {
    const why = (error as errors.OIDCProviderError).error_description ?? error.message;
    throw refuse(`the assertion is refused: ${why.replaceAll('"', "'")}`);
  });
  // By the system's clock, as the provider judges client assertions.
  const now = Date.now() / SECOND;
  const { exp, iat = now, jti } = payload;
  if (iat > now + TOLERANCE_SECONDS) throw refuse("the assertion's iat is in the future");
  if (!ASSERTION_TYPE.test(String(protectedHeader.typ ?? 'JWT')))
    throw refuse('this kind of JWT is not an assertion');
  if (exp! - iat > LONGEST_SECONDS + TOLERANCE_SECONDS) throw refuse('an assertion may last an hour at most');
  if (typeof jti !== 'string' || !jti) throw refuse("the assertion's jti must be text");
  // The same record as for client assertions, so that one JWT cannot serve as both.
  if (
    !(await provider.ReplayDetection.unique(client!.clientId, jti, Math.ceil(exp!) + TOLERANCE_SECONDS + 1))
  )
    throw refuse('the assertion has been used already');
}

type Handler<Params extends object> = (ctx: TokenEndpointGrantContext<Params>) => void | Promise<void>;
type Names = string | readonly string[] | ReadonlySet<string>;

/** The provider does not export its handler for client credentials, but registers it like any other. */
export class ProviderWithJwtBearer extends Provider {
  override registerGrantType<Params extends object>(
    name: string,
    handler: Handler<Params>,
    params?: Names,
    dupes?: Names,
  ): void {
    super.registerGrantType(name, handler, params, dupes);
    if (name !== 'client_credentials') return;
    const exchange: Handler<Params> = async (ctx) => {
      await spendAssertion(ctx);
      await handler(ctx);
    };
    super.registerGrantType(JWT_BEARER_GRANT, exchange, [...(params as Set<string>), 'assertion'], dupes);
  }
}
