import { pageOf } from '../../src/base/paging.ts';
import { Refusal } from '../../src/base/refusal.ts';
import { matchesSearch } from '../../src/base/text.ts';
import { pageNumber, type PageRouter, queryValue, type RouteContext } from '../../src/http/context.ts';
import { field, fields, ticked } from '../../src/http/forms.ts';
import { changedSinceSeen, fingerprintsOf, refuseIfOutdated } from '../../src/http/outdated-forms.ts';
import type { Systems } from '../../src/systems/index.ts';
import { formatTerm, type Role } from '../../src/systems/members/role-fields.ts';
import { BUILT_IN_ROLES } from '../../src/systems/members/roles.ts';
import { formsOf, requireTick, showAdmin } from './page.ts';

const LIST = '/admin/roles';

const pageFor = (name: string): string => `${LIST}/${encodeURIComponent(name)}`;

const LABELS: Record<string, string> = { managedBy: 'managers', term: 'term', listed: 'listing' };

const trainingOf = (role: Role): object => ({
  managedBy: role.managedBy,
  term: formatTerm(role),
  listed: role.listed,
});

export function roleRoutes(
  router: PageRouter,
  { membership, apps, db, roles, claimSets, members, memberLock, memberSearch, catalog }: Systems,
): void {
  async function showList(ctx: RouteContext): Promise<void> {
    const all = (await roles.all()).filter(({ name, description }) =>
      matchesSearch(queryValue(ctx, 'q'), name, description),
    );
    showAdmin(ctx, 'roles', {
      title: 'Roles',
      found: pageOf(all, pageNumber(ctx)),
      holders: await roles.countHolders(),
    });
  }
  router.get(LIST, showList);
  formsOf(router, showList)(LIST, async (ctx) => {
    const { name } = await roles.add(field(ctx, 'name'), field(ctx, 'description'));
    return [pageFor(name), 'The role has been added.'];
  });

  async function show(ctx: RouteContext): Promise<void> {
    const role = await roles.get(ctx.params.name!);
    const current = await catalog.current();
    showAdmin(ctx, 'role', {
      title: `Role: ${role.name}`,
      role,
      seen: fingerprintsOf({ description: role.description }),
      training: { ...trainingOf(role), seen: fingerprintsOf(trainingOf(role)) },
      possibleManagers: (await roles.all())
        .map(({ name }) => name)
        .filter((name) => ![role.name, 'member'].includes(name)),
      base: pageFor(role.name),
      builtIn: BUILT_IN_ROLES.includes(role.name),
      found: await memberSearch.page({ role: role.name, text: queryValue(ctx, 'q') }, pageNumber(ctx)),
      claimSets: current.claimSets
        .filter((set) => set.role === role.name)
        .map((set) => ({ ...set, seen: fingerprintsOf({ claims: set.claims }) })),
      clients: current.clients,
    });
  }
  router.get(`${LIST}/:name`, show);

  const form = formsOf(router, show);
  function action(
    path: string,
    notice: string,
    act: (name: string, ctx: RouteContext) => Promise<unknown>,
  ): void {
    form(`${LIST}/:name${path}`, async (ctx) => {
      const { name } = await roles.get(ctx.params.name!);
      await act(name, ctx);
      return [pageFor(name), notice];
    });
  }

  action('', 'Saved.', (name, ctx) =>
    memberLock.hold(async () => {
      refuseIfOutdated(ctx, { description: (await roles.get(name)).description }, String);
      await roles.edit(name, { description: field(ctx, 'description') });
    }),
  );
  action('/trainers', 'Saved.', (name, ctx) =>
    memberLock.hold(async () => {
      refuseIfOutdated(ctx, trainingOf(await roles.get(name)), (key) => LABELS[key]!);
      await roles.edit(name, { ...fields(ctx, ['managedBy', 'term']), listed: ticked(ctx, 'listed') });
    }),
  );
  action('/card', 'Saved.', (name, ctx) => roles.edit(name, { showable: ticked(ctx, 'showable') }));
  action('/grant', 'The role has been granted.', async (name, ctx) =>
    membership.grantRole(name, (await members.getByEmail(field(ctx, 'email'))).id, field(ctx, 'until')),
  );
  action('/revoke', 'The role has been taken away.', async (name, ctx) =>
    roles.revoke(name, (await members.get(field(ctx, 'member'))).id),
  );
  action('/claimsets', 'The ClaimSet has been added.', (name, ctx) =>
    apps.addClaimSet(name, field(ctx, 'claims'), field(ctx, 'client') || undefined),
  );
  action('/claimsets/:id', 'The ClaimSet has been saved.', (_name, ctx) =>
    db.transaction(async () => {
      await db.lock('clients');
      const id = Number(ctx.params.id);
      const claims = (await catalog.current()).claimSets.find((set) => set.id === id)?.claims;
      if (claims && changedSinceSeen(ctx, { claims }).length) {
        throw new Refusal(
          `While this page was open, someone else changed this to ${JSON.stringify(claims)}. Save again to replace that.`,
          { status: 409, field: 'claims' },
        );
      }
      await apps.updateClaimSet(id, field(ctx, 'claims'));
    }),
  );
  action('/claimsets/:id/delete', 'The ClaimSet has been deleted.', (_name, ctx) =>
    claimSets.remove(Number(ctx.params.id)),
  );
  form(`${LIST}/:name/delete`, async (ctx) => {
    requireTick(ctx, 'sure', 'this role is to be deleted');
    await roles.remove(ctx.params.name!);
    return [LIST, 'The role has been deleted.'];
  });
}
