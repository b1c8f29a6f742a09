import { notFound, Refusal } from '../src/base/refusal.ts';
import { msg } from '../src/base/wording.ts';
import { type PageRouter, queryValue, redirect } from '../src/http/context.ts';
import {
  discourseAnswer,
  discourseFields,
  type DiscourseRequest,
  readDiscourseRequest,
} from '../src/systems/access/discourse.ts';
import type { Client } from '../src/systems/apps/client.ts';
import type { Systems } from '../src/systems/index.ts';
import { admitOrAnswer } from './app-request.ts';

export function discourseRoutes(router: PageRouter, systems: Systems): void {
  const { catalog, clients, grants, refusedRequests } = systems;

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
      throw notFound(msg('No DiscourseConnect app is registered at this address.'));
    const secret = clients.signingSecretOf(client);
    const request = readRequest(client, secret, queryValue(ctx, 'sso'), queryValue(ctx, 'sig'));

    const admission = await admitOrAnswer(ctx, systems, client, claimSets);
    if (!admission) return;
    if (!(await grants.signIn(client, admission))) return redirect(ctx, ctx.url);
    const fields = discourseFields(client, admission, claimSets);
    await clients.noteGroupsSent(client, fields.add_groups!.split(',').filter(Boolean));
    redirect(ctx, discourseAnswer(request, fields, secret));
  });
}
