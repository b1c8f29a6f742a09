// The join form, the page that waits for the address to be proved, and the page that the mailed link opens.
import { notFound, Refusal } from '../src/base/refusal.ts';
import { parseReference } from '../src/base/secrets.ts';
import { msg } from '../src/base/wording.ts';
import { type PageRouter, queryValue, redirect, type RouteContext, withQuery } from '../src/http/context.ts';
import { recallFlow, rememberFlow } from '../src/http/cookies.ts';
import { field, submit, ticked } from '../src/http/forms.ts';
import type { Systems } from '../src/systems/index.ts';
import { APPLICANTS_KEPT_DAYS } from '../src/systems/membership/applicants.ts';
import type { JoinRequest } from '../src/systems/membership/joining.ts';
import { isWaitingBrowser } from '../src/systems/sign-in/address-proofs.ts';

export function joinRoutes(router: PageRouter, { config, joining, joinLinks }: Systems): void {
  const mailedRequest = (ctx: RouteContext): Promise<JoinRequest> =>
    joining.open(parseReference(ctx.params.reference));

  /** The form again. In the browser that filled it in, it holds the answers. */
  async function formAgain({ id, data }: JoinRequest): Promise<string | undefined> {
    const { url, status } = await joinLinks.get(data.linkId);
    return status === 'open' ? withQuery(new URL(url).pathname, { again: id }) : undefined;
  }

  async function showForm(ctx: RouteContext): Promise<void> {
    const { approval } = await joinLinks.usable(await joinLinks.find(ctx.params.token!));
    const earlier = await joining.findWaiting(recallFlow(ctx, queryValue(ctx, 'again')));
    ctx.pages.render(ctx, 'join', {
      title: msg('Join {site}', { site: config.siteName }),
      ...(await joining.questions()),
      approval,
      answers: earlier?.data.answers,
    });
  }

  async function showEnded(ctx: RouteContext, request: JoinRequest | undefined): Promise<void> {
    if (request?.state === 'used') {
      const { email, outcome } = request.data;
      return ctx.pages.render(ctx, 'joined', {
        title:
          outcome === 'member'
            ? msg('Welcome to {site}', { site: config.siteName })
            : msg('We have your application'),
        email,
        outcome,
        ask: await joinLinks.whomToAsk(),
        keptDays: APPLICANTS_KEPT_DAYS,
      });
    }
    const href = request && (await formAgain(request));
    const advice = request
      ? msg('The emailed link works once, for 15 minutes. Send the form again, or ask {contact}.', {
          contact: await joinLinks.whomToAsk(),
        })
      : msg(
          'If you confirmed your address, an email says what happens next. If not, open the join link again.',
        );
    ctx.pages.render(
      ctx,
      'message',
      {
        title:
          request?.state === 'cancelled' ? msg('This request was cancelled') : msg('This page has expired'),
        text: request?.data.refused ?? advice,
        link: href ? { href, label: msg('Back to the form') } : false,
      },
      410,
    );
  }

  function showApproval(ctx: RouteContext, request: JoinRequest): void {
    const { browser, ip, asked } = request.data;
    ctx.pages.render(ctx, 'approve', {
      title: msg('Join with this address?'),
      joining: true,
      flowId: request.id,
      asking: { browser, ip, asked },
      sameBrowser: isWaitingBrowser(request, recallFlow(ctx, request.id)),
    });
  }

  router.get('/join', async () => {
    throw notFound(
      msg('To join, you need a join link. Ask {contact}.', { contact: await joinLinks.whomToAsk() }),
    );
  });

  router.get('/join/:token', showForm);

  router.post('/join/:token', async (ctx) => {
    const link = await joinLinks.usable(await joinLinks.find(ctx.params.token!));
    const ask = async (): Promise<void> => {
      const { fields } = await joining.questions();
      const waiting = await joining.request(link, {
        name: field(ctx, 'name'),
        email: field(ctx, 'email'),
        values: Object.fromEntries(fields.map(({ key }) => [key, field(ctx, key)])),
        agreedTo: field(ctx, 'agree'),
      });
      rememberFlow(ctx, waiting);
      redirect(ctx, `/join/wait/${waiting.id}`);
    };
    await submit(ctx, ask, () => showForm(ctx));
  });

  router.get('/join/wait/:id', async (ctx) => {
    const request = await joining.findWaiting(recallFlow(ctx, ctx.params.id));
    if (request?.state !== 'waiting' || request.expired) return showEnded(ctx, request);
    ctx.pages.render(ctx, 'waiting', {
      title: msg('Check your email'),
      joining: true,
      scripts: ['waiting.js'],
      reloadsWithoutScript: true,
      flowId: request.id,
      email: request.data.email,
      code: request.data.code,
      startAgain: (await formAgain(request)) ?? '/join',
      mailIsPrinted: !config.smtpUrl,
    });
  });

  router.get('/join/link/:reference', async (ctx) => showApproval(ctx, await mailedRequest(ctx)));

  router.post('/join/link/:reference', async (ctx) => {
    const request = await mailedRequest(ctx);
    const cookie = recallFlow(ctx, request.id);
    const approve = async (): Promise<void> => {
      const ended = await joining.prove(request, cookie, field(ctx, 'code'));
      if (isWaitingBrowser(request, cookie)) redirect(ctx, `/join/wait/${request.id}`);
      else await showEnded(ctx, ended);
    };
    await submit(ctx, approve, () => showApproval(ctx, request));
  });

  router.post('/join/link/:reference/cancel', async (ctx) => {
    const request = await mailedRequest(ctx);
    const cancel = async (): Promise<void> => {
      // Mail scanners press every button.
      if (!isWaitingBrowser(request, recallFlow(ctx, request.id)) && !ticked(ctx, 'not_me'))
        throw new Refusal(msg('To cancel this request, tick the box and press the button again.'), {
          field: 'not_me',
        });
      await joining.cancel(request);
      ctx.pages.render(ctx, 'message', {
        title: msg('Request cancelled'),
        text: msg('Nobody has joined with your address, and the link no longer works.'),
        link: false,
      });
    };
    await submit(ctx, cancel, () => showApproval(ctx, request));
  });
}
