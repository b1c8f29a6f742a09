import { formatDuration } from '../../src/base/clock.ts';
import { pageOf } from '../../src/base/paging.ts';
import { matchesSearch, tidy } from '../../src/base/text.ts';
import { pageNumber, type PageRouter, queryValue, type RouteContext } from '../../src/http/context.ts';
import { field } from '../../src/http/forms.ts';
import { fingerprintsOf, refuseIfOutdated } from '../../src/http/outdated-forms.ts';
import { withAdvice } from '../../src/systems/access/refusal-advice.ts';
import { CLIENT_KINDS, type ClientKind, kindNamed, kindOf } from '../../src/systems/apps/client-kinds.ts';
import { presetInput, presetInstructions, PRESETS } from '../../src/systems/apps/client-presets.ts';
import {
  CLIENT_FIELDS,
  CLIENT_KEYS,
  type ClientInput,
  initialSettings,
} from '../../src/systems/apps/client-settings.ts';
import { type SavedClient, settingsOf } from '../../src/systems/apps/client.ts';
import { appliesTo, rolesLetIn } from '../../src/systems/apps/permissions.ts';
import { proxySettings } from '../../src/systems/apps/proxy-settings.ts';
import { controllerInstructions } from '../../src/systems/doors/instructions.ts';
import type { Systems } from '../../src/systems/index.ts';
import { formsOf, requireTick, showAdmin } from './page.ts';
import { cellLabel, filledCells, postedChanges, roleTable, storedCells } from './role-table.ts';

const LIST = '/admin/clients';
const NEW = '/admin/new-client';

/** A box that is not ticked is not sent at all, and means "no". */
function inputFrom(ctx: RouteContext, { settings, initial }: ClientKind): ClientInput {
  const { form } = ctx.state;
  const sent = CLIENT_KEYS.filter(
    (key) =>
      form.has(key) || (settings.includes(key) && ['switch', 'choices'].includes(CLIENT_FIELDS[key].kind)),
  );
  return { protocol: initial.protocol, ...Object.fromEntries(sent.map((key) => [key, form.getAll(key)])) };
}

const labelOf = (name: string): string => CLIENT_FIELDS[name as keyof ClientInput]?.label ?? cellLabel(name);

export function clientRoutes(
  router: PageRouter,
  { apps, db, config, clients, catalog, roles, registration, refusedRequests }: Systems,
): void {
  const formParts = async (): Promise<object> => ({
    fields: CLIENT_FIELDS,
    formatDuration,
    roles: await roles.all(),
  });

  function showSecret(ctx: RouteContext, { client, secret }: SavedClient): void {
    const { issuer } = config;
    showAdmin(ctx, 'client-secret', {
      title: `Connect ${client.label}`,
      scripts: ['copy.js'],
      client,
      secret,
      issuer,
      proxies: proxySettings(client, issuer),
      preset: controllerInstructions(client, issuer, secret) ?? presetInstructions(client, issuer, secret),
    });
  }

  router.get(LIST, async (ctx) => {
    const current = await catalog.current();
    const all = [...current.clients.values()]
      .filter(({ id, name }) => matchesSearch(queryValue(ctx, 'q'), id, name))
      .map((client) => ({ ...client, roles: rolesLetIn(client, current.claimSets) }));
    showAdmin(ctx, 'clients', {
      title: 'Apps',
      found: pageOf(all, pageNumber(ctx)),
      registration: config.dynamicRegistration,
    });
  });

  router.post('/admin/registration-token', async (ctx) => {
    showAdmin(ctx, 'registration-token', {
      title: 'Let an app register itself',
      issuer: config.issuer,
      token: await registration.issueToken(),
    });
  });

  async function showNew(ctx: RouteContext): Promise<void> {
    const [preset, address] = [queryValue(ctx, 'preset'), tidy(queryValue(ctx, 'url'))];
    const filled = address
      ? presetInput(preset, address.includes('://') ? address : `https://${address}`)
      : {};
    const chosen = String(filled.protocol ?? (queryValue(ctx, 'kind') || field(ctx, 'kind') || 'app'));
    const kind = kindNamed(chosen);
    const values = { ...initialSettings(), ...kind.initial, ...filled, id: filled.preset };
    showAdmin(ctx, 'client-new', {
      title: 'Add an app',
      ...(await formParts()),
      presets: PRESETS,
      values,
      kinds: CLIENT_KINDS,
      kind,
      chosen,
      // Nobody should start the laser for want of an untick.
      own: kind === CLIENT_KINDS.controller ? [] : ['member'],
    });
  }
  router.get(NEW, showNew);
  formsOf(router, showNew)(NEW, async (ctx) =>
    showSecret(
      ctx,
      await apps.add(
        field(ctx, 'id'),
        inputFrom(ctx, kindNamed(field(ctx, 'kind'))),
        ctx.state.form.getAll('roles'),
      ),
    ),
  );

  async function show(ctx: RouteContext): Promise<void> {
    const client = await clients.get(ctx.params.id!);
    const { claimSets: all } = await catalog.current();
    const table = roleTable(
      client,
      (await roles.all()).map(({ name }) => name),
      all,
    );
    showAdmin(ctx, 'client', {
      scripts: ['copy.js'],
      title: `App: ${client.label}`,
      ...(await formParts()),
      values: client,
      kind: kindOf(client),
      proxies: proxySettings(client, config.issuer),
      refused: withAdvice(client, await refusedRequests.of(client.id)),
      seen: fingerprintsOf({ ...settingsOf(client), ...filledCells(table) }),
      table,
      claimSets: all.filter((set) => appliesTo(set, client.id)),
      issuer: config.issuer,
      preset: controllerInstructions(client, config.issuer) ?? presetInstructions(client, config.issuer),
    });
  }
  router.get(`${LIST}/:id`, show);

  const form = formsOf(router, show);
  form(`${LIST}/:id`, async (ctx) => {
    const saved = await db.transaction(async () => {
      await db.lock('clients');
      const names = await roles.holdAll();
      const before = await clients.get(ctx.params.id!);
      const table = roleTable(before, names, (await catalog.current()).claimSets);
      refuseIfOutdated(ctx, { ...settingsOf(before), ...storedCells(ctx, table) }, labelOf);
      return apps.updateWithRows(before.id, inputFrom(ctx, kindOf(before)), postedChanges(ctx, table));
    });
    return saved.secret ? showSecret(ctx, saved) : [`${LIST}/${saved.client.id}`, 'Saved.'];
  });
  form(`${LIST}/:id/secret`, async (ctx) => {
    requireTick(ctx, 'ready', 'the old secret is to stop working');
    showSecret(ctx, await apps.update(ctx.params.id!, {}, { newSecret: true }));
  });
  form(`${LIST}/:id/delete`, async (ctx) => {
    requireTick(ctx, 'sure', 'this app is to be deleted');
    await clients.remove(ctx.params.id!);
    return [LIST, 'The app has been deleted.'];
  });
}
