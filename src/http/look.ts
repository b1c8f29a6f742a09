// Serves the space's look, for the portal and the fob station alike.
import { hash } from 'node:crypto';
import { type Image, imagePath, type LookTexts, type SiteLook } from '../base/look.ts';
import { paletteOf, type Scheme } from '../base/palette.ts';
import { notFound } from '../base/refusal.ts';
import { msg } from '../base/wording.ts';
import type { Context, Middleware } from './context.ts';

export const LOOK_PATH = '/look.json';

const FOR_EVER = 'public, max-age=31536000, immutable';

// Opened by its address, an SVG is a document. The sandbox gives it no scripts, no forms and no origin of ours.
const IMAGE_POLICY =
  "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; frame-ancestors 'none'";

function stylesheetFor(colour: string): { css: string; url: string } {
  const rule = (scheme: Scheme): string =>
    `:root{${Object.entries(paletteOf(colour, scheme))
      .map(([name, shade]) => `--${name}:${shade}`)
      .join(';')}}`;
  const css = `${rule('light')}\n@media (prefers-color-scheme:dark){${rule('dark')}}\n`;
  return { css, url: `/look/${colour.slice(1)}.css?v=${hash('sha256', css).slice(0, 10)}` };
}

/** The look with its addresses worked out. */
export interface PageLook extends LookTexts {
  stylesheet?: string;
  logoUrl?: string;
  icons: Map<string, string>;
}

export const forPages = (look: SiteLook): PageLook => ({
  ...look,
  stylesheet: look.colour ? stylesheetFor(look.colour).url : undefined,
  logoUrl: look.logo ? imagePath(look.logo) : undefined,
  icons: new Map([...(look.icons ?? [])].map(([id, icon]) => [id, imagePath(icon)])),
});

/** A stylesheet's address holds its colour, so it needs no database. */
export function serveLook(imageWith: (hash: string) => Promise<Image | undefined>): Middleware {
  return async (ctx, next) => {
    const [, colour, imageHash] =
      /^\/look\/(?:([0-9a-f]{6})\.css|images\/([0-9a-f]{32}))$/.exec(ctx.path) ?? [];
    if (!(colour ?? imageHash) || !['GET', 'HEAD'].includes(ctx.method)) return void (await next());
    ctx.state.route = '/look';
    if (colour) {
      const { css, url } = stylesheetFor(`#${colour}`);
      ctx.set('Cache-Control', ctx.url === url ? FOR_EVER : 'no-cache');
      ctx.type = 'css';
      ctx.body = css;
      return;
    }
    const image = await imageWith(imageHash!);
    if (!image) throw notFound(msg('There is no page at this address. Check it for typing mistakes.'));
    ctx.set({
      'Content-Security-Policy': IMAGE_POLICY,
      'Cache-Control': FOR_EVER,
      'Content-Type': image.type,
    });
    ctx.body = image.bytes;
  };
}

/**
 * Pages are drawn with the look that was last seen. This checks it afterwards, so an answer that is not a page
 * pays nothing, and a page stands as it is if the check fails.
 */
export function keepLookCurrent(refresh: (ctx: Context) => Promise<unknown>): Middleware {
  return async (ctx, next) => {
    await next();
    if (!ctx.state.redraw || ctx.status >= 500) return;
    await refresh(ctx).then(ctx.state.redraw, () => {});
  };
}
