// Judges an upload by its content. Its name and the type that it was sent with count for nothing.
import { hash } from 'node:crypto';
import { imageMeta } from 'image-meta';
import { type Image, IMAGE_RULE, MAX_IMAGE_BYTES, MAX_IMAGE_SIDE } from '../../base/look.ts';
import { Refusal } from '../../base/refusal.ts';

const BITMAPS: Record<string, { type: string; isWhole: (bytes: Buffer) => boolean }> = {
  png: { type: 'image/png', isWhole: (bytes) => bytes.includes('IEND') },
  jpg: { type: 'image/jpeg', isWhole: (bytes) => bytes.includes('ffd9', 0, 'hex') },
  gif: { type: 'image/gif', isWhole: (bytes) => bytes.subarray(-16).includes('003b', 0, 'hex') },
  webp: { type: 'image/webp', isWhole: (bytes) => bytes.length >= bytes.readUInt32LE(4) + 8 },
};

// What XML allows before its first element: declarations, comments and a doctype.
const PROLOGUE = /\s+|<\?[^>]*>|<!--[^]*?-->|<!DOCTYPE[^>[]*(?:\[[^\]]*\]\s*)?>/gy;

const cutShort = (): Refusal => new Refusal('That image is damaged or cut short. Save it again.');

/** Nothing is removed from an SVG: the way that it is served keeps it from running. */
function svgType(bytes: Buffer): string | undefined {
  const text = bytes.toString().replace(PROLOGUE, '');
  const root = /^<svg\b[^>]*>/.exec(text)?.[0];
  if (!root) return undefined;
  if (!/\sxmlns\s*=/.test(root))
    throw new Refusal(
      'Browsers will not show that SVG. Add xmlns="http://www.w3.org/2000/svg" to its first tag.',
    );
  if (!text.includes('</svg')) throw cutShort();
  return 'image/svg+xml';
}

function headerOf(bytes: Buffer): ReturnType<typeof imageMeta> | undefined {
  try {
    return imageMeta(bytes);
  } catch {
    return undefined;
  }
}

function bitmapType(bytes: Buffer): string {
  const header = headerOf(bytes);
  const format = BITMAPS[header?.type ?? ''];
  if (!header || !format) throw new Refusal(`That is not an image that we can use. Use ${IMAGE_RULE}`);
  if (!format.isWhole(bytes)) throw cutShort();
  if (Math.max(header.width, header.height) > MAX_IMAGE_SIDE)
    throw new Refusal(
      `That image is ${header.width} by ${header.height} pixels. Use at most ${MAX_IMAGE_SIDE} a side.`,
    );
  return format.type;
}

export function parseImage(bytes: Buffer | undefined): Image {
  if (!bytes?.length) throw new Refusal('Choose an image file that is not empty.');
  if (bytes.length > MAX_IMAGE_BYTES)
    throw new Refusal(
      `That file is larger than ${MAX_IMAGE_BYTES / 1024} kB. Save it smaller: 200 pixels high is plenty.`,
      { status: 413 },
    );
  return { type: svgType(bytes) ?? bitmapType(bytes), hash: hash('sha256', bytes).slice(0, 32), bytes };
}
