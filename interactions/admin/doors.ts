import { inField, notFound, Refusal } from '../../src/base/refusal.ts';
import { isUuid } from '../../src/base/secrets.ts';
import { parseEmail, parseLine } from '../../src/base/text.ts';
import { pageNumber, type PageRouter, type RouteContext } from '../../src/http/context.ts';
import { field } from '../../src/http/forms.ts';
import { withAdvice } from '../../src/systems/access/refusal-advice.ts';
import type { Client } from '../../src/systems/apps/client.ts';
import { isWiegand } from '../../src/systems/doors/readings.ts';
import { REASONS, verdictFor } from '../../src/systems/doors/verdict.ts';
import type { Systems } from '../../src/systems/index.ts';
import { type Member, shownName } from '../../src/systems/members/member-fields.ts';
import { formsOf, showAdmin } from './page.ts';

const LIST = '/admin/doors';
const TAPS_IN_LIST = 3;
const USERS_NAMED = 50;
const CHART_DAYS = 30;

/** Part of a name could be somebody else's, so it gives members to choose among. */
async function whoIs({ members, memberSearch }: Systems, typed: string): Promise<Member | Member[]> {
  const text = inField('member', () => parseLine(typed, 254))?.replace(/^@ ?/, '');
  if (!text) throw new Refusal('Enter a name, a username or an address.', { field: 'member' });
  if (isUuid(typed)) return members.get(typed);
  const isAddress = text.includes('@');
  const name = text.toLowerCase();
  const found = isAddress
    ? [await members.findByEmail(inField('member', () => parseEmail(text)))]
    : (await memberSearch.page({ text: name }, 1)).items;
  const [first] = found;
  if (!first)
    throw new Refusal('No member matches that. Try part of their name.', { status: 404, field: 'member' });
  const whole = isAddress || [shownName(first), first.username].some((one) => one?.toLowerCase() === name);
  return whole && found.length === 1 ? first : (found as Member[]);
}

export function doorRoutes(router: PageRouter, systems: Systems): void {
  const { apps, catalog, clock, controllers, doorReports, keyfobs, refusedRequests, tapSearch } = systems;

  async function controllerAt(ctx: RouteContext): Promise<Client> {
    const client = (await catalog.current()).clients.get(ctx.params.id!);
    if (client?.protocol !== 'controller') throw notFound('There is no such controller.');
    return client;
  }

  const describe = async (client: Client): Promise<object> => ({
    client,
    wiegand: isWiegand(client),
    users: await doorReports.whoMay(client, USERS_NAMED),
    lastCalled: await doorReports.lastCall(client.id),
    days: await doorReports.useByDay(client.id, CHART_DAYS),
    unknown: await tapSearch.unknownFobs(client.id),
  });

  router.get(LIST, async (ctx) => {
    const all = [...(await catalog.current()).clients.values()]
      .filter(({ protocol }) => protocol === 'controller')
      .sort((a, b) => a.label.localeCompare(b.label));
    // Finding look-alikes reads every fob, and readers of one format have the same ones.
    const alike = new Map<string, Member[][]>();
    const doors = [];
    for (const client of all) {
      const format = `${client.uidFormat} ${client.byteOrder}`;
      if (!alike.has(format)) alike.set(format, await doorReports.lookAlikes(client));
      const taps = await tapSearch.latest({ clientId: client.id }, TAPS_IN_LIST);
      doors.push({ ...(await describe(client)), alike: alike.get(format), taps });
    }
    const waiting = await keyfobs.countWaiting();
    showAdmin(ctx, 'doors', { title: 'Doors and tools', doors, waiting, reasons: REASONS, shownName });
  });

  async function show(ctx: RouteContext): Promise<void> {
    const client = await controllerAt(ctx);
    showAdmin(ctx, 'door', {
      title: client.label,
      door: { ...(await describe(client)), alike: await doorReports.lookAlikes(client) },
      found: await tapSearch.page({ clientId: client.id }, pageNumber(ctx)),
      refused: withAdvice(client, await refusedRequests.of(client.id)),
      reasons: REASONS,
      shownName,
    });
  }
  router.get(`${LIST}/:id`, show);

  const form = formsOf(router, show);
  form(`${LIST}/:id/close`, async (ctx) => {
    const { client } = await apps.update((await controllerAt(ctx)).id, { closed: true });
    return [
      LIST,
      `${client.label} is closed. If it is offline, it goes by its saved list until it next calls.`,
    ];
  });
  form(`${LIST}/:id/reopen`, async (ctx) => {
    const { client } = await apps.update((await controllerAt(ctx)).id, { closed: false });
    return [LIST, `${client.label} is back in use.`];
  });

  form(`${LIST}/:id/taps/:tap/give`, async (ctx) => {
    const client = await controllerAt(ctx);
    const member = await whoIs(systems, field(ctx, 'member'));
    if (Array.isArray(member))
      return showAdmin(ctx, 'fob-choice', { title: 'Whose fob is it?', client, choices: member, shownName });
    await controllers.giveTappedFob(ctx.params.tap!, member.id).catch((error: unknown) => {
      // A 410 would be a page of its own. The fob may be waiting on this one, tapped again.
      throw error instanceof Refusal && error.status === 410
        ? new Refusal(error.message, { status: 409 })
        : error;
    });
    const { allow, reason } = verdictFor(member, client, (await catalog.current()).claimSets, clock.today());
    const outlook = allow
      ? `They may use ${client.label}.`
      : `They cannot use ${client.label}. ${REASONS[reason]}.`;
    return [LIST, `The fob now belongs to ${shownName(member)} (${member.email}). ${outlook}`];
  });
}
