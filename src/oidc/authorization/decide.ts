// Decides each authorization request by asking `admit`, in place of the provider's own checks.
import { randomUUID } from 'node:crypto';
import { decodeJwt } from 'jose/jwt/decode';
import { errors, type Grant, interactionPolicy } from 'oidc-provider';
import type { NewArtifact } from '../../../adapters/oidc-store.ts';
import { SECOND } from '../../base/clock.ts';
import { isPageLoad } from '../../http/session-cookie.ts';
import { admit, type Admitted, type AppRequest, type Need } from '../../systems/access/admission.ts';
import { sidFor } from '../../systems/access/logout-notices.ts';
import type { Detail } from '../../systems/apps/authorization-details.ts';
import type { Systems } from '../../systems/index.ts';
import { asOurs, clientOf, type OidcContext, stateOf } from '../request-state.ts';
import { requestedLevels } from './requested-levels.ts';
import { requestedDetails } from './rich-requests.ts';

const { Check, Prompt } = interactionPolicy;

/** What the page at /interaction must do. Kept in the interaction, as its prompt's details. */
export type Step = { started: number } & (
  | { show: 'sign-in'; need: Need }
  | { show: 'no-access' }
  | { show: 'consent'; scopes: string[]; memberId: string; details?: Detail[] }
);

/** What the consent page hands back. */
export interface Consent {
  memberId: string;
  scopes: string[];
}

/** Each authorization gets a grant of its own, so tabs and token families never affect each other. */
export function newGrant(ctx: OidcContext): Grant {
  const { provider, session, client } = ctx.oidc;
  return Object.assign(new provider.Grant({ accountId: session!.accountId, clientId: client!.clientId }), {
    jti: randomUUID(),
  });
}

function appRequest(ctx: OidcContext, started: number): AppRequest {
  const maxAge = ctx.oidc.params!.max_age;
  return {
    client: clientOf(ctx),
    scopes: [...ctx.oidc.requestParamScopes],
    levels: requestedLevels(ctx),
    maxAge: maxAge === undefined ? undefined : Number(maxAge) * SECOND,
    forceSignIn: ctx.oidc.prompts.has('login') || ctx.oidc.prompts.has('select_account'),
    started,
  };
}

function expectsSomeoneElse(ctx: OidcContext, memberId: string): boolean {
  // The provider verified the hint when the request arrived, and does not look at it again on resuming.
  const hint = ctx.oidc.params!.id_token_hint as string | undefined;
  const expected = [hint && decodeJwt(hint).sub, ctx.oidc.claims.id_token?.sub?.value];
  return expected.some((sub) => sub !== undefined && sub !== memberId);
}

async function needsConsent(
  ctx: OidcContext,
  { session, scopes }: Admitted,
  { grants }: Systems,
): Promise<boolean> {
  const given = ctx.oidc.result?.consent as Consent | undefined;
  if (given?.memberId === session.member.id && scopes.every((scope) => given.scopes.includes(scope)))
    return false;
  if (ctx.oidc.prompts.has('consent') || requestedDetails(ctx)) return true;
  const client = clientOf(ctx);
  // Any program on the device can use a public client's id and its redirect URI (RFC 8252, 8.6).
  const returnsTo = ctx.oidc.params!.redirect_uri as string | undefined;
  if (client.public && client.native && returnsTo && !returnsTo.startsWith('https:')) return true;
  return client.consent && !(await grants.hasConsent(session.member.id, client.id, scopes));
}

async function accept(ctx: OidcContext, admitted: Admitted, { grants }: Systems): Promise<void> {
  const { grant, session, resourceServers } = ctx.oidc;
  const resources = Object.keys(resourceServers!);
  if (!admitted.scopes.length)
    throw new errors.InvalidScope('none of the requested scopes is allowed for this member', 'openid');
  grant!.addOIDCScope(admitted.scopes.join(' '));
  for (const resource of resources) grant!.addResourceScope(resource, admitted.scopes.join(' '));
  Object.assign(session!, {
    acr: admitted.acr,
    amr: admitted.amr,
    loginTs: Math.floor(admitted.authTime / SECOND),
  });
  session!.sidFor(clientOf(ctx).id, sidFor(admitted.session.id, clientOf(ctx).id));
  stateOf(ctx).admitted = admitted;
  const save = async (code?: NewArtifact): Promise<void> => {
    if (!(await grants.signIn(clientOf(ctx), admitted, { id: grant!.jti, resources }, code)))
      throw new errors.LoginRequired('the session has just ended');
  };
  if (ctx.oidc.params!.response_type === 'code' && !ctx.oidc.entities.DeviceCode)
    stateOf(ctx).saveWithCode = save;
  else await save();
}

/** The page that the member must see, or undefined once the request is accepted. */
async function decide(ctx: OidcContext, systems: Systems): Promise<Step | undefined> {
  const { clock, audit } = systems;
  const { session } = asOurs(ctx).state;
  const attended = isPageLoad(asOurs(ctx)) && !ctx.oidc.prompts.has('none');
  if (session?.shared && attended) await systems.sessions.resume(session);
  const started = (ctx.oidc.entities.Interaction?.prompt.details as Step | undefined)?.started ?? clock.now();
  const request = appRequest(ctx, started);
  const wrongMember = session !== undefined && expectsSomeoneElse(ctx, session.member.id);
  request.forceSignIn ||= wrongMember;

  const admission = admit(session, request, stateOf(ctx).catalog.claimSets, clock);
  // A request comes by again after its consent page, and is counted once.
  if (!wrongMember && !ctx.oidc.result?.consent)
    systems.refusedRequests.noteAdmission(session, request, admission);
  if (admission.outcome === 'sign-in') return { started, show: 'sign-in', need: admission.need };
  if (wrongMember) throw new errors.LoginRequired('someone other than the expected member is signed in');
  if (admission.outcome === 'no-access') {
    await audit.record('app.refused', { memberId: session!.member.id, clientId: request.client.id });
    // A device has no page to go back to, and should stop waiting.
    if (ctx.oidc.entities.DeviceCode) throw refuseToPrompt({ started, show: 'no-access' });
    return { started, show: 'no-access' };
  }
  if (await needsConsent(ctx, admission, systems)) {
    return {
      started,
      show: 'consent',
      scopes: admission.scopes,
      memberId: admission.session.member.id,
      details: requestedDetails(ctx),
    };
  }
  await accept(ctx, admission, systems);
  return undefined;
}

function refuseToPrompt({ show }: Step): Error {
  if (show === 'no-access') return new errors.AccessDenied('this member may not use this app');
  if (show === 'consent') return new errors.ConsentRequired('the member has not agreed to this yet');
  return new errors.LoginRequired('the member must sign in, or sign in more strongly');
}

export function authorizationPolicy(systems: Systems): interactionPolicy.Prompt[] {
  const steps = new WeakMap<OidcContext, Step>();
  const check = async (ctx: OidcContext): Promise<boolean> => {
    const step = await decide(ctx, systems);
    if (!step) return false;
    if (ctx.oidc.prompts.has('none')) throw refuseToPrompt(step);
    steps.set(ctx, step);
    return true;
  };
  // These only make the provider accept each prompt value. `decide` acts on them.
  const requestable = ['login', 'consent', 'select_account'].map((name) => {
    const prompt = new Prompt({ name, requestable: true });
    prompt.checks.clear();
    return prompt;
  });
  const admission = new Check('admission', 'the member must act', check, (ctx) => ({ ...steps.get(ctx) }));
  return [...requestable, new Prompt({ name: 'portal' }, admission)];
}
