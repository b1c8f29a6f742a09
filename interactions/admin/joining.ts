import { pageOf } from '../../src/base/paging.ts';
import { msg } from '../../src/base/wording.ts';
import { pageNumber, type PageRouter, type RouteContext } from '../../src/http/context.ts';
import { field, fields, ticked } from '../../src/http/forms.ts';
import { fingerprintsOf, refuseIfOutdated } from '../../src/http/outdated-forms.ts';
import { qrImage } from '../../src/http/qr.ts';
import type { Systems } from '../../src/systems/index.ts';
import { BUILT_IN_ROLES } from '../../src/systems/members/roles.ts';
import { formsOf, showAdmin } from './page.ts';

const PAGE = '/admin/joining';

export function joiningRoutes(
  router: PageRouter,
  { config, db, applicants, joinLinks, languages, roles }: Systems,
): void {
  async function show(ctx: RouteContext): Promise<void> {
    const settings = await joinLinks.settings();
    showAdmin(ctx, 'joining', {
      title: 'Joining',
      found: pageOf(await joinLinks.all(), pageNumber(ctx)),
      waiting: await applicants.count(),
      roles: (await roles.all()).map(({ name }) => name).filter((name) => !BUILT_IN_ROLES.includes(name)),
      joinSettings: settings,
      seen: fingerprintsOf(settings),
    });
  }
  router.get(PAGE, show);

  router.get(`${PAGE}/links/:id`, async (ctx) => {
    const link = await joinLinks.usable(await joinLinks.get(ctx.params.id!));
    // It hangs on the wall, so it is in the space's language.
    const visitors = languages.pick();
    showAdmin(ctx, 'join-poster', {
      title: visitors.say(msg('Join {site}', { site: config.siteName })),
      titleLanguage: visitors.code,
      visitors,
      link,
      qr: qrImage(link.url, { ecc: 'M' }),
    });
  });

  const form = formsOf(router, show);
  form(`${PAGE}/links`, async (ctx) => {
    const { id } = await joinLinks.add({
      roles: ctx.state.form.getAll('role'),
      uses: field(ctx, 'uses'),
      until: field(ctx, 'until'),
      approval: !ticked(ctx, 'no_approval'),
    });
    return [`${PAGE}/links/${id}`, 'The link has been made.'];
  });
  form(`${PAGE}/links/:id/withdraw`, async (ctx) => {
    await joinLinks.withdraw(ctx.params.id!);
    return [PAGE, 'The link has been withdrawn.'];
  });
  form(PAGE, (ctx) =>
    db.transaction(async () => {
      await db.lock('join settings');
      refuseIfOutdated(ctx, await joinLinks.settings(), String);
      await joinLinks.configure(fields(ctx, ['agreement', 'approvers', 'contact']));
      return [PAGE, 'Saved.'];
    }),
  );
}
