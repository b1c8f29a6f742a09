import { Refusal } from '../../src/base/refusal.ts';
import { sha256 } from '../../src/base/secrets.ts';
import type { PageRouter, RouteContext } from '../../src/http/context.ts';
import { field, fields, ticked } from '../../src/http/forms.ts';
import { fingerprintsOf, refuseIfOutdated } from '../../src/http/outdated-forms.ts';
import type { Systems } from '../../src/systems/index.ts';
import {
  fieldLabel,
  type Member,
  MEMBER_FIELDS,
  type MemberInput,
} from '../../src/systems/members/member-fields.ts';
import { stationsIn } from '../../src/systems/sign-in/keyfob-taps.ts';
import { checkEnrollable, parseUid } from '../../src/systems/sign-in/keyfob-uid.ts';
import { fieldsOnPage, saveFieldsForm } from '../field-values.ts';
import { scanFobFor } from '../keyfob.ts';
import { formsOf, requireTick, showAdmin } from './page.ts';

const LIST = '/admin/members';

const detailsOf = (member: Member): object =>
  Object.fromEntries(MEMBER_FIELDS.map((name) => [name, member[name]]));

/** Stands for these very warnings, so that a tick does not cover a value that was typed after it. */
const tickFor = (warnings: string[]): string => sha256(warnings.join()).toString('hex', 0, 8);

/** An identifier that was someone else's needs a tick. Saving comes first, so that plain mistakes show first. */
async function saveOnceWarned(
  ctx: RouteContext,
  { formerIdentifiers }: Systems,
  before: Member | undefined,
  save: (input: MemberInput) => Promise<Member>,
): Promise<Member> {
  const input = fields(ctx, MEMBER_FIELDS);
  const warnings = await formerIdentifiers.warnings(input, before);
  const saved = await save(input);
  if (warnings.length && field(ctx, 'reuse') !== tickFor(warnings)) throw new NeedsTick(warnings);
  return saved;
}

class NeedsTick extends Refusal {
  readonly tick: string;

  constructor(warnings: string[]) {
    super(`Nothing is saved yet. ${warnings.join(' ')} To go ahead, tick "Use it anyway".`, { status: 409 });
    this.tick = tickFor(warnings);
  }
}

function oneMemberRoutes(router: PageRouter, systems: Systems): void {
  const {
    signOuts,
    membership,
    members,
    roles,
    factors,
    keyfobs,
    sessions,
    sessionList,
    catalog,
    personalData,
    memberLock,
  } = systems;

  async function show(ctx: RouteContext): Promise<void> {
    const member = await members.get(ctx.params.id!);
    showAdmin(ctx, 'member', {
      title: member.name ?? member.email,
      member,
      seen: fingerprintsOf(detailsOf(member)),
      roles: await roles.all(),
      ...(await fieldsOnPage(systems, member)),
      held: await factors.heldBy(member.id),
      fobs: await keyfobs.listFor(member.id),
      stations: stationsIn(await catalog.current()),
      sessions: await sessionList.sessionsOf(member.id),
    });
  }
  router.get(`${LIST}/:id`, show);

  const form = formsOf(router, show);
  function action(
    path: string,
    notice: string,
    act: (member: Member, ctx: RouteContext) => Promise<unknown>,
  ): void {
    form(`${LIST}/:id${path}`, async (ctx) => {
      const member = await members.get(ctx.params.id!);
      await act(member, ctx);
      return [`${LIST}/${member.id}`, notice];
    });
  }

  form(`${LIST}/:id`, (ctx) =>
    memberLock.hold(async () => {
      const before = await members.get(ctx.params.id!);
      refuseIfOutdated(ctx, detailsOf(before), fieldLabel);
      const { id, email } = await saveOnceWarned(ctx, systems, before, (input) =>
        membership.update(before.id, input),
      );
      const warning =
        'Saved. Whoever used the old address can still get in. If that was someone else, end all sessions, reset second factors and remove their fobs, below.';
      return [`${LIST}/${id}`, email !== before.email && before.emailVerified ? warning : 'Saved.'];
    }),
  );
  action('/fields', 'Saved.', ({ id }, ctx) => saveFieldsForm(ctx, systems, id, 'admin'));
  action('/invite', 'The invitation is on its way.', (member) => membership.invite(member));
  action('/disable', 'Disabled. Their sessions and tokens have ended.', ({ id }) =>
    membership.setDisabled(id, true),
  );
  action('/enable', 'Enabled.', ({ id }) => membership.setDisabled(id, false));
  action('/roles', 'The role has been granted.', ({ id }, ctx) =>
    membership.grantRole(field(ctx, 'role'), id, field(ctx, 'until')),
  );
  action('/roles/revoke', 'The role has been taken away.', ({ id }, ctx) =>
    roles.revoke(field(ctx, 'role'), id),
  );
  action('/fobs/number', 'The fob has been added.', (member, ctx) =>
    keyfobs.add(member, checkEnrollable(parseUid(field(ctx, 'uid')))),
  );
  action('/fobs/:fob/remove', 'The fob has been removed.', (member, ctx) =>
    keyfobs.remove(member, ctx.params.fob!),
  );
  action('/sessions/:session/end', 'That session has ended.', ({ id }, ctx) =>
    signOuts.endWithOfflineAccess(id, () => sessions.end(ctx.params.session!, id)),
  );
  action('/sign-out', 'Their sessions and tokens have ended.', ({ id }) => signOuts.shutOut([id]));
  action('/reset-factors', 'Their second factors are gone, and they are signed out.', (member, ctx) => {
    requireTick(ctx, 'checked', 'you know who is asking');
    return factors.reset(member);
  });

  form(`${LIST}/:id/fobs`, async (ctx) => {
    const { id } = await members.get(ctx.params.id!);
    await scanFobFor(ctx, systems, id, `${LIST}/${id}`);
  });
  form(`${LIST}/:id/delete`, async (ctx) => {
    requireTick(ctx, 'sure', 'this member is to be deleted');
    await personalData.erase(await members.get(ctx.params.id!));
    return [LIST, 'The member and their personal data have been deleted.'];
  });
}

export function memberRoutes(router: PageRouter, systems: Systems): void {
  const { membership, memberLock, roles } = systems;

  const showNew = async (ctx: RouteContext): Promise<void> =>
    showAdmin(ctx, 'member-new', { title: 'Add a member', roles: await roles.all() });
  router.get(`${LIST}/new`, showNew);
  formsOf(router, showNew)(`${LIST}/new`, (ctx) =>
    memberLock.hold(async () => {
      const member = await saveOnceWarned(ctx, systems, undefined, (input) =>
        membership.add(input, ctx.state.form.getAll('roles')),
      );
      if (ticked(ctx, 'invite')) await membership.invite(member);
      return [`${LIST}/${member.id}`, ticked(ctx, 'invite') ? 'Added and invited.' : 'Added.'];
    }),
  );

  oneMemberRoutes(router, systems);
}
