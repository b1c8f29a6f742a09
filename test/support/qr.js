import jsQR from 'jsqr';
import { PNG } from 'pngjs';

/** What a phone's camera would read from this page or element. */
export async function scanQr(target) {
  const { data, width, height } = PNG.sync.read(await target.screenshot());
  return jsQR(new Uint8ClampedArray(data), width, height)?.data;
}
