import { notFound, Refusal } from '../src/base/refusal.ts';
import { type PageRouter, queryValue, redirect } from '../src/http/context.ts';
import { admit } from '../src/systems/access/admission.ts';
import {
  discourseAnswer,
  discourseFields,
  type DiscourseRequest,
  readDiscourseRequest,
} from '../src/systems/access/discourse.ts';
import { SIGN_IN_SCOPES } from '../src/systems/apps/claim-set.ts';
import type { Client } from '../src/systems/apps/client.ts';
import type { Systems } from '../src/systems/index.ts';
import { showNoAccess } from './app-request.ts';
import { signInUrl } from './sign-in-request.ts';

export function discourseRoutes(
  router: PageRouter,
  { catalog, clients, clock, audit, grants, refusedRequests }: Systems,
): void {
  function readRequest(client: Client, secret: string, sso: string, sig: string): DiscourseRequest {
    try {
      return readDiscourseRequest(client, secret, sso, sig);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.status === 403) refusedRequests.note(client.id, 'signature');
      else if (error.message.includes('return_sso_url')) {
        const fields = new URLSearchParams(Buffer.from(sso.replaceAll(' ', '+'), 'base64').toString());
        refusedRequests.note(client.id, 'return-url', fields.get('return_sso_url') ?? '');
      } else refusedRequests.note(client.id, 'other', error.message);
      throw error;
    }
  }

  router.get('/discourse/:client', async (ctx) => {
    const { clients: all, claimSets } = await catalog.current();
    const client = all.get(ctx.params.client!);
    if (client?.protocol !== 'discourse')
      throw notFound('No DiscourseConnect app is registered at this address.');
    const secret = clients.signingSecretOf(client);
    const request = readRequest(client, secret, queryValue(ctx, 'sso'), queryValue(ctx, 'sig'));

    const { session } = ctx.state;
    const asked = { client, scopes: SIGN_IN_SCOPES, started: clock.now() };
    const admission = admit(session, asked, claimSets, clock);
    refusedRequests.noteAdmission(session, asked, admission);
    if (admission.outcome === 'sign-in')
      return redirect(ctx, signInUrl({ ...admission.need, next: ctx.url, app: client.id }));
    if (admission.outcome === 'no-access') {
      await audit.record('app.refused', { memberId: session!.member.id, clientId: client.id });
      return showNoAccess(ctx, client, clock);
    }
    if (!(await grants.signIn(client, admission))) return redirect(ctx, ctx.url);
    const fields = discourseFields(client, admission, claimSets);
    await clients.noteGroupsSent(client, fields.add_groups!.split(',').filter(Boolean));
    redirect(ctx, discourseAnswer(request, fields, secret));
  });
}
