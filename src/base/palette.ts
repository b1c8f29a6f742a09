// Turns one colour into the shades that pages and mails use, each readable where it is used.
import { colord, extend } from 'colord';
import a11y from 'colord/plugins/a11y';
import mix from 'colord/plugins/mix';
import names from 'colord/plugins/names';
import { Refusal } from './refusal.ts';
import { tidy } from './text.ts';

extend([a11y, mix, names]);

export const DEFAULT_COLOUR = '#0b6b5b';

const [BLACK, WHITE] = ['#000000', '#ffffff'];
/** WCAG AA for small text is 4.5. The rest is room for other tools' rounding. */
const READABLE = 4.55;

/** What a link can stand on, as in views/static/frame.css. */
const SURFACES = {
  light: { card: '#ffffff', page: '#f4f5f3', warning: '#fcecea' },
  dark: { card: '#1b2220', page: '#121716', warning: '#3a1f1c' },
};

export type Scheme = keyof typeof SURFACES;

/** Named as in the stylesheets: `accent` is for text and lines, `fill` for buttons, and `tint` goes behind text. */
export type Palette = Record<'accent' | 'on-accent' | 'tint' | 'fill' | 'fill-hover' | 'on-fill', string>;

/** As `#rrggbb`, or null when it is empty. */
export function parseColour(text: string): string | null {
  const typed = tidy(text).toLowerCase().replace(/;$/, '');
  if (!typed) return null;
  const css = typed
    .replace(/^(?:#|0x)? ?([0-9a-f]+)$/, '#$1')
    .replace(/^(\d{1,3}), ?(\d{1,3}), ?(\d{1,3})$/, 'rgb($1, $2, $3)')
    .replace(/^[a-z ]+$/, (name) => name.replaceAll(' ', ''));
  const colour = typed.length <= 40 && colord(css);
  if (!colour || !colour.isValid()) throw new Refusal('Enter a colour like #ffcc00, fc0 or navy.');
  if (colour.alpha() < 1) throw new Refusal('That colour is see-through. Enter a solid one, like #ffcc00.');
  return colour.toHex();
}

const contrast = (one: string, other: string): number => colord(one).contrast(other);

const inkOn = (ground: string): string =>
  contrast(ground, WHITE) >= contrast(ground, BLACK) ? WHITE : BLACK;

/** The nearest shade of the same hue that can be read on all of these. At worst that is black or white. */
function readableOn(grounds: string[], colour: string, scheme: Scheme): string {
  for (let step = 0; step < 100; step++) {
    const shade = colord(colour)
      .lighten((scheme === 'dark' ? step : -step) / 100)
      .toHex();
    if (grounds.every((ground) => contrast(shade, ground) >= READABLE)) return shade;
  }
  return scheme === 'dark' ? WHITE : BLACK;
}

export function paletteOf(colour: string, scheme: Scheme): Palette {
  const surfaces = SURFACES[scheme];
  const tint = colord(surfaces.card).mix(colour, 0.11).toHex();
  const accent = readableOn([...Object.values(surfaces), tint], colour, scheme);
  // On a dark page, a dark button would look switched off.
  const fill = scheme === 'dark' ? accent : colour;
  const ink = inkOn(fill);
  const hover = colord(fill).lighten(ink === BLACK ? 0.07 : -0.05);
  return { accent, 'on-accent': inkOn(accent), tint, fill, 'fill-hover': hover.toHex(), 'on-fill': ink };
}
