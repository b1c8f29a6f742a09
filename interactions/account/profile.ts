import { Refusal } from '../../src/base/refusal.ts';
import { msg } from '../../src/base/wording.ts';
import { type PageRouter, redirect, type RouteContext } from '../../src/http/context.ts';
import { recallFlow, rememberFlow } from '../../src/http/cookies.ts';
import { field, fields, submit } from '../../src/http/forms.ts';
import { redirectWithNotice } from '../../src/http/notices.ts';
import type { Session } from '../../src/systems/access/sessions.ts';
import type { Systems } from '../../src/systems/index.ts';
import { rolesHeld } from '../../src/systems/members/member-fields.ts';
import { fieldsOnPage, saveFieldsForm } from '../field-values.ts';
import { accountGuards } from './guards.ts';

function emailRoutes(router: PageRouter, systems: Systems): void {
  const { emailChanges } = systems;
  const { confirmed } = accountGuards(systems, (ctx) => ctx.path);

  const showForm = (ctx: RouteContext): void =>
    ctx.pages.render(ctx, 'account/email', { title: msg('Change your email address') });

  async function showCodeForm(ctx: RouteContext, session: Session): Promise<void> {
    const { data } = await emailChanges.find(session, recallFlow(ctx, ctx.params.id));
    ctx.pages.render(ctx, 'account/email-code', { title: msg('Check your new address'), email: data.email });
  }

  router.get('/account/email', confirmed(showForm));
  router.post(
    '/account/email',
    confirmed((ctx, session) => {
      const start = async (): Promise<void> => {
        const change = await emailChanges.start(session, field(ctx, 'email'));
        rememberFlow(ctx, change);
        redirect(ctx, `/account/email/${change.id}`);
      };
      return submit(ctx, start, () => showForm(ctx));
    }),
  );

  router.get('/account/email/:id', confirmed(showCodeForm));
  router.post(
    '/account/email/:id',
    confirmed(async (ctx, session) => {
      const change = await emailChanges.find(session, recallFlow(ctx, ctx.params.id));
      const finish = async (): Promise<void> => {
        await emailChanges.finish(session, change, field(ctx, 'code'));
        redirectWithNotice(ctx, '/account', msg('Your email address has been changed.'));
      };
      await submit(ctx, finish, () => showCodeForm(ctx, session));
    }),
  );
}

export function profileRoutes(router: PageRouter, systems: Systems): void {
  const { members, membership, languages, clock, personalData, rateLimits } = systems;
  const { asMember } = accountGuards(systems, '/account');

  async function showProfile(ctx: RouteContext, { member }: Session): Promise<void> {
    ctx.pages.render(ctx, 'account/profile', {
      title: msg('Your account'),
      wide: true,
      roles: rolesHeld(member, clock.today()),
      languages: languages.choices,
      ...(await fieldsOnPage(systems, member)),
    });
  }

  router.get('/account', asMember(showProfile));
  function form(path: string, change: (ctx: RouteContext, session: Session) => Promise<unknown>): void {
    router.post(
      path,
      asMember((ctx, session) => {
        const save = async (): Promise<void> => {
          await change(ctx, session);
          redirectWithNotice(ctx, '/account', msg('Saved.'));
        };
        return submit(ctx, save, () => showProfile(ctx, session));
      }),
    );
  }

  form('/account', async (ctx, { member }) => {
    await rateLimits.spend('account-changes', member.id);
    await membership.update(
      member.id,
      fields(ctx, ['name', 'givenName', 'familyName', 'username']),
      'member',
    );
  });
  form('/account/fields', async (ctx, { member }) => {
    await rateLimits.spend('account-changes', member.id);
    await saveFieldsForm(ctx, systems, member.id, 'member');
  });
  form('/account/language', async (ctx, session) => {
    const language = field(ctx, 'language') || null;
    if (language && !languages.codes.includes(language))
      throw new Refusal(msg('Choose a language from the list.'), { field: 'language' });
    await rateLimits.spend('account-changes', session.member.id);
    await members.setLanguage(session.member.id, language);
    // So that the notice is already in the new language.
    ctx.state.session = { ...session, member: { ...session.member, language } };
  });

  router.get(
    '/account/data',
    asMember(async (ctx, { member }) => {
      await rateLimits.spend('account-changes', member.id);
      const data = await personalData.of(member);
      ctx.attachment('my-data.json');
      ctx.body = JSON.stringify(data, null, 2);
    }),
  );

  emailRoutes(router, systems);
}
