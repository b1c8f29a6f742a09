// A small app that signs members in with openid-client. Register it like this:
//   portal client add sample --redirect-uri APP_URL/callback --logout-uri APP_URL/ --role member \
//     --detail-types '{"charge": "Charge £{amount} for {item}"}'
import { randomUUID } from 'node:crypto';
import { Router } from '@koa/router';
import Koa, { type Context } from 'koa';
import * as oidc from 'openid-client';
import { sampleApi } from './sample-api.ts';
import { samplePage } from './sample-page.ts';

export interface SampleSettings {
  issuer: string;
  clientId: string;
  clientSecret: string;
  appUrl: string;
}

interface Visitor {
  pending?: { verifier: string; state: string; retry?: string };
  tokens?: Awaited<ReturnType<typeof oidc.authorizationCodeGrant>>;
  result?: string;
}

export async function sampleApp({ issuer, clientId, clientSecret, appUrl }: SampleSettings): Promise<Koa> {
  const execute = issuer.startsWith('http:') ? [oidc.allowInsecureRequests] : [];
  const portal = await oidc.discovery(new URL(issuer), clientId, clientSecret, undefined, { execute });

  // A real app keeps these in its own session store, with an expiry.
  const visitors = new Map<string, Visitor>();
  function startVisit(ctx: Context, visitor: Visitor): void {
    const id = randomUUID();
    visitors.delete(ctx.cookies.get(clientId) ?? '');
    visitors.set(id, visitor);
    ctx.cookies.set(clientId, id, { sameSite: 'lax' });
  }
  const visitorOf = (ctx: Context): Visitor => visitors.get(ctx.cookies.get(clientId) ?? '') ?? {};

  async function signIn(ctx: Context, more: Record<string, string> = {}, retry?: string): Promise<void> {
    const pending = { verifier: oidc.randomPKCECodeVerifier(), state: oidc.randomState(), retry };
    startVisit(ctx, { ...visitorOf(ctx), pending });
    const url = oidc.buildAuthorizationUrl(portal, {
      redirect_uri: `${appUrl}/callback`,
      scope: 'openid profile email email:send',
      code_challenge: await oidc.calculatePKCECodeChallenge(pending.verifier),
      code_challenge_method: 'S256',
      state: pending.state,
      ...more,
    });
    ctx.redirect(url.href);
  }

  /** Notes the API's answer, and returns its challenge if it refused. */
  async function callApi(
    visitor: Visitor,
    action: string,
  ): Promise<oidc.WWWAuthenticateChallenge | undefined> {
    try {
      const url = new URL(`/api/${action}`, appUrl);
      const response = await oidc.fetchProtectedResource(
        portal,
        visitor.tokens?.access_token ?? 'none',
        url,
        'POST',
      );
      visitor.result = `The API answered ${response.status}: ${await response.text()}`;
      return undefined;
    } catch (error) {
      if (!(error instanceof oidc.WWWAuthenticateChallengeError)) throw error;
      visitor.result = `The API answered ${error.status}: ${error.cause[0]?.parameters.error}`;
      return error.cause[0];
    }
  }

  const router = new Router();

  router.get('/', (ctx) => {
    const { tokens, result } = visitorOf(ctx);
    ctx.body = samplePage(tokens?.claims(), result);
  });

  router.get('/login', (ctx) => signIn(ctx));

  router.get('/callback', async (ctx) => {
    const { pending, tokens } = visitorOf(ctx);
    try {
      const checks = { pkceCodeVerifier: pending?.verifier, expectedState: pending?.state ?? 'none pending' };
      const visitor = { tokens: await oidc.authorizationCodeGrant(portal, new URL(ctx.url, appUrl), checks) };
      if (pending?.retry) await callApi(visitor, pending.retry);
      startVisit(ctx, visitor);
    } catch (error) {
      const reason =
        error instanceof oidc.AuthorizationResponseError ? error.error : (error as Error).message;
      startVisit(ctx, { tokens, result: `Sign-in failed: ${reason}` });
    }
    ctx.redirect('/');
  });

  for (const action of ['send-email', 'unlock']) {
    router.post(`/${action}`, async (ctx) => {
      const {
        error,
        acr_values = '',
        max_age = '',
      } = (await callApi(visitorOf(ctx), action))?.parameters ?? {};
      if (error === 'insufficient_user_authentication') await signIn(ctx, { acr_values, max_age }, action);
      else ctx.redirect('/');
    });
  }

  router.post('/charge', (ctx) => {
    const details = [{ type: 'charge', amount: '4.50', item: 'laser time' }];
    return signIn(ctx, { authorization_details: JSON.stringify(details) }, 'charge');
  });

  router.post('/logout', (ctx) => {
    const hint = visitorOf(ctx).tokens?.id_token ?? '';
    startVisit(ctx, {});
    ctx.redirect(
      oidc.buildEndSessionUrl(portal, { id_token_hint: hint, post_logout_redirect_uri: `${appUrl}/` }).href,
    );
  });

  const app = new Koa();
  app.use(router.routes());
  app.use(sampleApi(issuer, portal.serverMetadata().jwks_uri!, appUrl).routes());
  return app;
}
