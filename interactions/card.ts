// Where anyone checks a membership card.
import { msg } from '../src/base/wording.ts';
import { type PageRouter, queryValue, type RouteContext } from '../src/http/context.ts';
import { field, submit } from '../src/http/forms.ts';
import { ROUTES } from '../src/oidc/routes.ts';
import type { Systems } from '../src/systems/index.ts';
import type { Card } from '../src/systems/membership/cards.ts';

export function cardRoutes(router: PageRouter, { cards, config }: Systems): void {
  const show = (ctx: RouteContext, card?: Card): void =>
    ctx.pages.render(ctx, 'card', { title: msg('Membership card'), scripts: card ? ['card.js'] : [], card });

  const check = (ctx: RouteContext, text: string): Promise<void> =>
    submit(
      ctx,
      async () => show(ctx, await cards.check(text)),
      () => show(ctx),
    );

  router.get('/card', (ctx) => ('card' in ctx.query ? check(ctx, queryValue(ctx, 'card')) : show(ctx)));
  router.post('/card', (ctx) => check(ctx, field(ctx, 'card')));

  router.get('/.well-known/jwt-vc-issuer', (ctx) => {
    ctx.set('Access-Control-Allow-Origin', '*');
    ctx.body = { issuer: config.issuer, jwks_uri: `${config.issuer}${ROUTES.jwks}` };
  });
}
