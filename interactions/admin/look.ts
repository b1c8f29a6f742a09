import { LOOK_TEXTS, type LookTexts, suitsMail } from '../../src/base/look.ts';
import { DEFAULT_COLOUR } from '../../src/base/palette.ts';
import type { PageRouter, RouteContext } from '../../src/http/context.ts';
import { fields } from '../../src/http/forms.ts';
import { fingerprintsOf, refuseIfOutdated } from '../../src/http/outdated-forms.ts';
import type { Systems } from '../../src/systems/index.ts';
import { formsOf, showAdmin } from './page.ts';

const PAGE = '/admin/look';

const LABELS: Record<string, string> = {
  colour: 'Accent colour',
  welcome: 'Welcome line',
  contact: 'Contact',
  privacy: 'Privacy notice',
};

const textsOf = ({ colour, welcome, contact, privacy }: LookTexts): LookTexts => ({
  colour,
  welcome,
  contact,
  privacy,
});

const uploaded = (ctx: RouteContext): Buffer => ctx.state.file ?? Buffer.alloc(0);

export function lookRoutes(router: PageRouter, { look, clients, db, rateLimits }: Systems): void {
  const spend = (ctx: RouteContext): Promise<unknown> =>
    rateLimits.spend('look-changes', ctx.state.session!.member.id);

  async function show(ctx: RouteContext): Promise<void> {
    const current = await look.current();
    showAdmin(ctx, 'look', {
      title: 'Look',
      scripts: ['colour-picker.js'],
      labels: LABELS,
      values: current,
      seen: fingerprintsOf(textsOf(current)),
      defaultColour: DEFAULT_COLOUR,
      logoSuitsMail: current.logo && suitsMail(current.logo),
    });
  }
  router.get(PAGE, show);

  const form = formsOf(router, show);
  form(PAGE, async (ctx) => {
    await spend(ctx);
    await db.transaction(async () => {
      await db.lock('look');
      refuseIfOutdated(ctx, textsOf(await look.current()), (name) => LABELS[name]!);
      await look.set(fields(ctx, LOOK_TEXTS));
    });
    return [PAGE, 'Saved.'];
  });
  form(`${PAGE}/logo`, async (ctx) => {
    await spend(ctx);
    await look.set({ logo: uploaded(ctx) });
    return [PAGE, 'The logo has been saved.'];
  });
  form(`${PAGE}/logo/remove`, async (ctx) => {
    await spend(ctx);
    await look.set({ logo: null });
    return [PAGE, 'The logo has been removed.'];
  });

  // A refused icon comes back on a page of its own.
  const iconForm = formsOf(router, async (ctx) => {
    const client = await clients.get(ctx.params.id!);
    showAdmin(ctx, 'client-icon', { title: client.label, client });
  });
  const setIcon = async (ctx: RouteContext, file: Buffer | null, news: string): Promise<[string, string]> => {
    await spend(ctx);
    await look.setIcon(ctx.params.id!, file);
    return [`/admin/clients/${encodeURIComponent(ctx.params.id!)}`, news];
  };
  iconForm('/admin/clients/:id/icon', (ctx) => setIcon(ctx, uploaded(ctx), 'The icon has been saved.'));
  iconForm('/admin/clients/:id/icon/remove', (ctx) => setIcon(ctx, null, 'The icon has been removed.'));
}
