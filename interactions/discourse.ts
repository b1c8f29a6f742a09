import { type PageRouter, queryValue, redirect } from '../src/http/context.ts';
import { admit } from '../src/systems/admission.ts';
import { SIGN_IN_SCOPES } from '../src/systems/claim-sets.ts';
import { discourseAnswer, discourseFields, readDiscourseRequest } from '../src/systems/discourse.ts';
import type { Systems } from '../src/systems/index.ts';
import { notFound } from '../src/systems/refusal.ts';
import { showNoAccess } from './app-request.ts';
import { signInUrl } from './sign-in-request.ts';

export function discourseRoutes(
  router: PageRouter,
  { catalog, clients, clock, audit, grants }: Systems,
): void {
  router.get('/discourse/:client', async (ctx) => {
    const { clients: all, claimSets } = await catalog.current();
    const client = all.get(ctx.params.client!);
    if (client?.protocol !== 'discourse')
      throw notFound('No DiscourseConnect app is registered at this address.');
    const secret = clients.signingSecretOf(client);
    const request = readDiscourseRequest(client, secret, queryValue(ctx, 'sso'), queryValue(ctx, 'sig'));

    const { session } = ctx.state;
    const admission = admit(
      session,
      { client, scopes: SIGN_IN_SCOPES, started: clock.now() },
      claimSets,
      clock,
    );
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
