import { renderSVG } from 'uqr';

/** A QR code for an image's `src`, with the margin that scanners need. */
export const qrImage = (text: string, options: Parameters<typeof renderSVG>[1]): string =>
  `data:image/svg+xml;base64,${btoa(renderSVG(text, { border: 4, ...options }))}`;
