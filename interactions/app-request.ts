// An app's request, paused for sign-in, consent or a refusal.
import type { Clock } from '../src/base/clock.ts';
import { msg } from '../src/base/wording.ts';
import { type PageRouter, queryValue, redirect, type RouteContext } from '../src/http/context.ts';
import { rememberUiLocales } from '../src/http/language.ts';
import type { Consent } from '../src/oidc/authorization/decide.ts';
import { findPausedRequest, type PausedRequest } from '../src/oidc/authorization/interactions.ts';
import { showRequestOver } from '../src/oidc/pages.ts';
import type { Protocol } from '../src/oidc/protocol.ts';
import { admit, type Admitted, meets } from '../src/systems/access/admission.ts';
import { describeDetail } from '../src/systems/apps/authorization-details.ts';
import { type ClaimSet, SIGN_IN_SCOPES } from '../src/systems/apps/claim-set.ts';
import type { Client } from '../src/systems/apps/client.ts';
import { permissionsFor } from '../src/systems/apps/permissions.ts';
import type { Systems } from '../src/systems/index.ts';
import { signInUrl } from './sign-in-request.ts';

type Handler = (ctx: RouteContext, paused: PausedRequest) => Promise<void> | void;

function showNoAccess(ctx: RouteContext, client: Client, clock: Clock, cancel?: string): void {
  const switchAccount = signInUrl(
    { level: client.minLevel, since: clock.now(), next: ctx.url, app: client.id },
    '/login',
    { other: 1 },
  );
  ctx.pages.render(
    ctx,
    'no-access',
    { title: msg("You don't have access to this app"), app: client.label, switchAccount, cancel },
    403,
  );
}

/** For a request that needs no pausing, because its address can be opened again. Undefined once answered. */
export async function admitOrAnswer(
  ctx: RouteContext,
  { audit, clock, refusedRequests }: Systems,
  client: Client,
  claimSets: ClaimSet[],
): Promise<Admitted | undefined> {
  const { session } = ctx.state;
  const asked = { client, scopes: SIGN_IN_SCOPES, started: clock.now() };
  const admission = admit(session, asked, claimSets, clock);
  refusedRequests.noteAdmission(session, asked, admission);
  if (admission.outcome === 'admitted') return admission;
  if (admission.outcome === 'sign-in') {
    redirect(ctx, signInUrl({ ...admission.need, next: ctx.url, app: client.id }));
  } else {
    await audit.record('app.refused', { memberId: session!.member.id, clientId: client.id });
    showNoAccess(ctx, client, clock);
  }
  return undefined;
}

export function appRequestRoutes(router: PageRouter, systems: Systems, protocol: Protocol): void {
  const { catalog, clock, grants } = systems;

  const withPaused = (handle: Handler) => async (ctx: RouteContext) => {
    const current = await catalog.current();
    const paused = await findPausedRequest(ctx, protocol, current);
    if (paused) rememberUiLocales(ctx, paused.params.ui_locales);
    if (paused) return handle(ctx, paused);
    showRequestOver(ctx, 410, current.clients.get(queryValue(ctx, 'app')));
  };

  router.get(
    '/interaction/:uid',
    withPaused(async (ctx, paused) => {
      const { step, client, params } = paused;
      const { session } = ctx.state;
      if (step.show === 'sign-in') {
        if (meets(session, step.need)) return paused.resume();
        return redirect(
          ctx,
          signInUrl({ ...step.need, next: ctx.url, app: client.id, hint: params.login_hint }),
        );
      }
      if (!session) return paused.resume();

      const { maySignIn, claims } = permissionsFor(
        session.member,
        client,
        (await catalog.current()).claimSets,
        clock.today(),
      );
      if (step.show === 'no-access')
        return maySignIn ? paused.resume() : showNoAccess(ctx, client, clock, `${ctx.path}/cancel`);
      if (step.memberId !== session.member.id) return paused.resume();
      ctx.pages.render(ctx, 'consent', {
        app: client.label,
        appId: client.id,
        details: (step.details ?? []).map((detail) => describeDetail(detail, client.detailTypes ?? {})),
        returnsTo:
          client.selfRegistered &&
          params.redirect_uri &&
          (new URL(params.redirect_uri).host || params.redirect_uri),
        title: msg('Continue to {app}?', { app: client.label }),
        scopes: step.scopes,
        fields: step.scopes.includes('profile') ? client.sendFields : [],
        claims: Object.keys(claims),
      });
    }),
  );

  router.post(
    '/interaction/:uid/consent',
    withPaused(async (ctx, paused) => {
      const { step, client } = paused;
      if (step.show !== 'consent' || step.memberId !== ctx.state.session?.member.id) return paused.resume();
      const consent: Consent = { memberId: step.memberId, scopes: step.scopes };
      await grants.recordConsent(consent.memberId, client.id, consent.scopes);
      await paused.resume({ consent: { ...consent } });
    }),
  );

  router.post(
    '/interaction/:uid/cancel',
    withPaused((ctx, paused) => {
      const { step } = paused;
      // Someone who would not step up, as against someone who would not sign in at all.
      if (step.show === 'sign-in' && (ctx.state.session || paused.params.acr_values)) {
        return paused.resume({
          error: 'unmet_authentication_requirements',
          error_description: 'the member did not sign in strongly or recently enough',
        });
      }
      const reason = step.show === 'no-access' ? 'this member may not use this app' : 'the member declined';
      return paused.resume({ error: 'access_denied', error_description: reason });
    }),
  );
}
