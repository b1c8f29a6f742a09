// The space's look, as pages, mails and the fob station take it.

export interface ImageName {
  /** Of the content, so an image's address changes with it. */
  hash: string;
  type: string;
}

export interface Image extends ImageName {
  bytes: Buffer;
}

export const MAX_IMAGE_BYTES = 256 * 1024;
// A small file can unpack to a picture that fills a phone's memory.
export const MAX_IMAGE_SIDE = 4096;

export const IMAGE_RULE = `PNG, JPEG, GIF, WebP or SVG, up to ${MAX_IMAGE_BYTES / 1024} kB and ${MAX_IMAGE_SIDE} pixels a side.`;

export const LOOK_TEXTS = ['colour', 'welcome', 'contact', 'privacy'] as const;

export type LookTexts = Record<(typeof LOOK_TEXTS)[number], string | null>;

export interface SiteLook extends LookTexts {
  logo: ImageName | null;
  /** By client id. A station is not told of them. */
  icons?: Map<string, ImageName>;
}

export const PLAIN_LOOK: SiteLook = { colour: null, welcome: null, contact: null, privacy: null, logo: null };

export const imagePath = ({ hash }: Pick<ImageName, 'hash'>): string => `/look/images/${hash}`;

/** Too many mail programs show neither SVG nor WebP. */
export const suitsMail = ({ type }: ImageName): boolean => /^image\/(png|jpeg|gif)$/.test(type);
