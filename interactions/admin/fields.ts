import type { PageRouter, RouteContext } from '../../src/http/context.ts';
import { field, fields, ticked } from '../../src/http/forms.ts';
import { fingerprintsOf, refuseIfOutdated } from '../../src/http/outdated-forms.ts';
import type { Systems } from '../../src/systems/index.ts';
import { fieldLabel } from '../../src/systems/members/member-fields.ts';
import type { FieldSettings } from '../../src/systems/members/profile-field.ts';
import { formsOf, requireTick, showAdmin } from './page.ts';

const LIST = '/admin/fields';

const settingsIn = (ctx: RouteContext): FieldSettings => ({
  ...fields(ctx, ['label', 'type', 'visibleTo']),
  choices: field(ctx, 'choices').split('\n'),
  required: ticked(ctx, 'required'),
  atJoining: ticked(ctx, 'atJoining'),
  editable: ticked(ctx, 'editable'),
});

export function fieldRoutes(
  router: PageRouter,
  { profileFields, roles, catalog, memberLock }: Systems,
): void {
  const showList = async (ctx: RouteContext): Promise<void> =>
    showAdmin(ctx, 'fields', {
      title: 'Profile fields',
      fields: await profileFields.all(),
      roles: await roles.all(),
    });
  router.get(LIST, showList);
  formsOf(router, showList)(LIST, async (ctx) => {
    await profileFields.add(field(ctx, 'key'), settingsIn(ctx));
    return [LIST, 'The field has been added.'];
  });

  async function show(ctx: RouteContext): Promise<void> {
    const shown = await profileFields.get(ctx.params.key!);
    const { clients } = await catalog.current();
    showAdmin(ctx, 'field', {
      title: shown.label,
      field: shown,
      seen: fingerprintsOf(shown),
      roles: await roles.all(),
      apps: [...clients.values()].filter(({ sendFields }) => sendFields.includes(shown.key)),
    });
  }
  router.get(`${LIST}/:key`, show);

  const form = formsOf(router, show);
  form(`${LIST}/:key`, (ctx) =>
    memberLock.hold(async () => {
      refuseIfOutdated(ctx, await profileFields.get(ctx.params.key!), fieldLabel);
      await profileFields.update(ctx.params.key!, settingsIn(ctx));
      return [LIST, 'Saved.'];
    }),
  );
  form(`${LIST}/:key/delete`, async (ctx) => {
    requireTick(ctx, 'sure', 'this field is to be deleted');
    await profileFields.remove(ctx.params.key!);
    return [LIST, 'The field and its values have been deleted.'];
  });
}
