// The station's one page. It runs inside the hackspace's network, with no database.
import { Router } from '@koa/router';
import Koa from 'koa';
import { pino } from 'pino';
import proxyAddr from 'proxy-addr';
import { Languages } from '../../adapters/languages.ts';
import { Refusal } from '../base/refusal.ts';
import { isUuid } from '../base/secrets.ts';
import { msg } from '../base/wording.ts';
import { Assets } from '../http/assets.ts';
import { type Context, queryValue, redirect, type State } from '../http/context.ts';
import { answerErrors } from '../http/errors.ts';
import { checkForm, field, submit } from '../http/forms.ts';
import { listen } from '../http/listen.ts';
import { keepLookCurrent, serveLook } from '../http/look.ts';
import { Pages } from '../http/pages.ts';
import { securityHeaders } from '../http/security-headers.ts';
import { PortalClient } from './portal-client.ts';
import { readUid } from './reading.ts';
import type { StationSettings } from './settings.ts';
import { StationLook } from './station-look.ts';

function stationRoutes({ issuer, format }: StationSettings, portal: PortalClient): Router<State> {
  const backToPortal = (ctx: Context): string => `${issuer}/keyfob/${queryValue(ctx, 'flow')}`;
  const show = (ctx: Context): void =>
    ctx.pages.render(ctx, 'station', {
      title: msg('Tap your fob'),
      scripts: ['station.js'],
      cancel: backToPortal(ctx),
    });

  const tap = async (ctx: Context): Promise<void> => {
    const uid = readUid(field(ctx, 'uid'), format);
    try {
      redirect(ctx, await portal.reportTap({ flow: queryValue(ctx, 'flow'), uid, kiosk: ctx.ip }));
    } catch (error) {
      // The request has expired. The portal still knows what the member was doing.
      if (!(error instanceof Refusal) || error.status !== 410) throw error;
      redirect(ctx, `${backToPortal(ctx)}?ticket=none`);
    }
  };

  return new Router<State>()
    .use(checkForm, (ctx, next) =>
      isUuid(queryValue(ctx, 'flow')) ? next() : redirect(ctx, `${issuer}/login`),
    )
    .get('/', show)
    .post('/', (ctx) =>
      submit(
        ctx,
        () => tap(ctx),
        () => show(ctx),
      ),
    );
}

/** Returns the function that stops it. */
export async function startStation(
  settings: StationSettings,
  languages = new Languages(settings.defaultLanguage),
): Promise<() => Promise<void>> {
  const portal = new PortalClient(settings);
  const log = pino(pino.destination(2));
  await portal.token().catch((error: Refusal) => {
    // After a power cut the station may well be up before the network is.
    if (error.status !== 503) throw error;
    log.warn(error.message);
  });

  const assets = new Assets();
  const look = new StationLook(settings.issuer);
  const isKiosk = proxyAddr.compile(settings.kiosks);
  const app = new Koa<State>();
  Object.assign(app.context, {
    pages: new Pages(settings, assets, languages, look),
  });
  app.use(securityHeaders({ local: true }));
  app.use(keepLookCurrent(() => look.refresh()));
  app.use(answerErrors(log));
  app.use(assets.serve());
  app.use(serveLook((hash) => Promise.resolve(look.image(hash))));
  app.use(async (ctx, next) => {
    if (!settings.kiosks.length || isKiosk(ctx.ip, 0)) return void (await next());
    const text = msg('Fobs work only on the computers that have a reader. Go back and sign in another way.');
    ctx.pages.render(ctx, 'message', { title: msg('This computer is not a kiosk'), text, link: false }, 403);
  });
  app.use(stationRoutes(settings, portal).routes());
  app.use((ctx) => redirect(ctx, `${settings.issuer}/login`));
  return listen(app, settings, 'STATION_');
}
