import { type Image, imagePath, PLAIN_LOOK, type SiteLook } from '../base/look.ts';
import { LOOK_PATH } from '../http/look.ts';

// Someone is waiting for the page, and the look that was last seen will do.
const TIMEOUT = 1500;

/** The portal's look, as the station last saw it. */
export class StationLook {
  lastSeen = PLAIN_LOOK;
  readonly #issuer: string;
  #logo?: Image;

  constructor(issuer: string) {
    this.#issuer = issuer;
  }

  async refresh(): Promise<void> {
    const look = (await (await this.#get(LOOK_PATH)).json()) as SiteLook;
    if (look.logo && look.logo.hash !== this.#logo?.hash) {
      const bytes = Buffer.from(await (await this.#get(imagePath(look.logo))).arrayBuffer());
      this.#logo = { ...look.logo, bytes };
    }
    this.lastSeen = look;
  }

  image(hash: string): Image | undefined {
    return hash === this.lastSeen.logo?.hash ? this.#logo : undefined;
  }

  async #get(path: string): Promise<Response> {
    const response = await fetch(this.#issuer + path, {
      signal: AbortSignal.timeout(TIMEOUT),
      redirect: 'error',
    });
    if (!response.ok) throw new Error(`The portal answered ${response.status}.`);
    return response;
  }
}
