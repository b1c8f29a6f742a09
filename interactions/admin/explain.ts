import { Refusal } from '../../src/base/refusal.ts';
import { parseList } from '../../src/base/text.ts';
import { type PageRouter, queryValue } from '../../src/http/context.ts';
import { submit } from '../../src/http/forms.ts';
import { explain } from '../../src/systems/access/explain.ts';
import { withAdvice } from '../../src/systems/access/refusal-advice.ts';
import { explainDoor } from '../../src/systems/doors/explain.ts';
import { REASONS } from '../../src/systems/doors/verdict.ts';
import type { Systems } from '../../src/systems/index.ts';
import { showAdmin } from './page.ts';

export function explainRoutes(router: PageRouter, systems: Systems): void {
  const { catalog, clients, memberSearch, members, factors, clock, refusedRequests } = systems;
  router.get('/admin/explain', async (ctx) => {
    const current = await catalog.current();
    const [who, app, scopes] = [
      queryValue(ctx, 'member'),
      queryValue(ctx, 'client'),
      parseList(queryValue(ctx, 'scope')),
    ];
    const show = (answer = {}): void =>
      showAdmin(ctx, 'explain', { title: 'Explain', clients: current.clients, ...answer });
    if (!who || !app) return show();

    const answer = async (): Promise<void> => {
      const matches = who.includes('@')
        ? [await members.findByEmail(who)]
        : (await memberSearch.page({ text: who }, 1)).items;
      const [member] = matches;
      if (!member) throw new Refusal('No member matches that.', { status: 404, field: 'member' });
      if (matches.length > 1) return show({ matches });
      const client = await clients.get(app);
      const refused = withAdvice(client, await refusedRequests.of(client.id));
      if (client.protocol === 'controller')
        return show({
          member,
          client,
          refused,
          door: await explainDoor(systems, member, client),
          reasons: REASONS,
        });
      const explanation = explain(member, client, current, clock, scopes.length ? scopes : undefined);
      show({ member, client, explanation, refused, held: await factors.heldBy(member.id) });
    };
    ctx.state.form = new URLSearchParams(ctx.querystring);
    await submit(ctx, answer, show);
  });
}
