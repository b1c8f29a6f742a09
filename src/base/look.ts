// The space's look, as pages, mails and the fob station take it.

export interface ImageName {
  /** Of the content, so an image's address changes with it. */
  hash: string;
  type: string;
}

export interface Image extends ImageName {
  bytes: Buffer;
}

export const LOOK_TEXTS = ['colour', 'welcome', 'contact', 'privacy'] as const;

export type LookTexts = Record<(typeof LOOK_TEXTS)[number], string | null>;

export interface SiteLook extends LookTexts {
  logo: ImageName | null;
}

export const PLAIN_LOOK: SiteLook = { colour: null, welcome: null, contact: null, privacy: null, logo: null };

export const imagePath = ({ hash }: Pick<ImageName, 'hash'>): string => `/look/images/${hash}`;

/** Too many mail programs show neither SVG nor WebP. */
export const suitsMail = ({ type }: ImageName): boolean => /^image\/(png|jpeg|gif)$/.test(type);
