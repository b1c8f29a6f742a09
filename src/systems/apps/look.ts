import { brokenConstraint, type Database } from '../../../adapters/database.ts';
import { type Image, LOOK_TEXTS, type LookTexts, PLAIN_LOOK, type SiteLook } from '../../base/look.ts';
import { parseColour } from '../../base/palette.ts';
import { inField, notFound, Refusal } from '../../base/refusal.ts';
import { parseEmail, parseLine } from '../../base/text.ts';
import type { Audit } from '../records/audit.ts';
import type { CatalogCache } from './catalog.ts';
import type { Clients } from './clients.ts';
import { parseImage } from './image.ts';

const MAX_WELCOME = 200;
const MAX_LINK = 500;

/** What is left out stays as it is. Empty text, or a null logo, goes back to the portal's own. */
export type LookChanges = Partial<Record<keyof LookTexts, string>> & { logo?: Buffer | null };

/** People leave out the https://. */
function parsePageLink(text: string): string | null {
  const line = parseLine(text, MAX_LINK);
  if (!line) return null;
  const whole = /^https?:\/\//i.test(line);
  const url =
    whole || /^[\p{L}\p{N}-]+\.[^\s]+$/u.test(line) ? URL.parse(whole ? line : `https://${line}`) : null;
  if (!url || url.username || url.password || url.href.length > MAX_LINK)
    throw new Refusal('Enter the address of a web page, like https://example.org/page.');
  return url.href;
}

function parseContact(text: string): string | null {
  const line = parseLine(text, MAX_LINK) ?? '';
  if (!/^[^/]*@/.test(line)) return parsePageLink(line);
  const [local, domain] = parseEmail(line.replace(/%[0-7][0-9a-f]/gi, decodeURIComponent)).split('@');
  return `mailto:${local!.replace(/[^\w.+-]/g, encodeURIComponent)}@${domain}`;
}

const PARSERS: Record<keyof LookTexts, (text: string) => string | null> = {
  colour: parseColour,
  welcome: (text) => parseLine(text, MAX_WELCOME),
  contact: parseContact,
  privacy: parsePageLink,
};

interface Needs {
  db: Database;
  audit: Audit;
  catalog: CatalogCache;
  clients: Clients;
}

/** The space's logo, colour, welcome line and links, and apps' icons. All but the images' bytes ride in the catalog. */
export class Look {
  readonly #use: Needs;
  /** Every page and mail wants it, the page that says Postgres is down included. */
  #logo?: Image;

  constructor(use: Needs) {
    this.#use = use;
  }

  async current(): Promise<SiteLook> {
    return (await this.#use.catalog.current()).look;
  }

  /** As this node last saw it, without asking the database. */
  get lastSeen(): SiteLook {
    return this.#use.catalog.lastSeen?.look ?? PLAIN_LOOK;
  }

  async image(hash: string): Promise<Image | undefined> {
    const isLogo = hash === this.lastSeen.logo?.hash;
    if (isLogo && this.#logo?.hash === hash) return this.#logo;
    const image = await this.#use.db.row<Image>(
      'select hash, type, bytes from images where hash = $1 limit 1',
      [hash],
    );
    if (isLogo) this.#logo = image;
    return image;
  }

  /** All of the changes, or none. */
  async set(changes: LookChanges): Promise<void> {
    const { db, audit } = this.#use;
    const given = LOOK_TEXTS.filter((name) => changes[name] !== undefined).map(
      (name) => [name, inField(name, () => PARSERS[name](changes[name]!))] as const,
    );
    const logo = changes.logo && inField('logo', () => parseImage(changes.logo!));

    await db.transaction(async () => {
      await db.lock('look');
      const before = await this.current();
      const detail: Record<string, { from: string | null; to: string | null }> = {};
      for (const [name, to] of given.filter(([name, to]) => to !== before[name])) {
        await db.run(
          `insert into look (${name}) values ($1) on conflict (only_row) do update set ${name} = $1`,
          [to],
        );
        detail[name] = { from: before[name], to };
      }
      if (logo !== undefined && logo?.hash !== before.logo?.hash) {
        await this.#store(null, logo);
        detail.logo = { from: before.logo?.hash ?? null, to: logo?.hash ?? null };
      }
      if (Object.keys(detail).length) await audit.record('system.look-changed', { detail });
    });
  }

  /** Null takes the icon away. */
  async setIcon(clientId: string, file: Buffer | null): Promise<void> {
    const { audit, clients } = this.#use;
    const { id } = await clients.get(clientId);
    const icon = file && inField('icon', () => parseImage(file));
    await audit
      .change(icon ? 'client.icon-set' : 'client.icon-removed', { clientId: id }, () => this.#store(id, icon))
      .catch((error: unknown) => {
        throw brokenConstraint(error) ? notFound('That app has just been deleted.') : error;
      });
  }

  /** Returns whether anything was written. */
  async #store(clientId: string | null, image: Image | null): Promise<boolean> {
    const { db } = this.#use;
    const written = image
      ? await db.run(
          `insert into images (client_id, hash, type, bytes) values ($1, $2, $3, $4)
           on conflict (client_id) do update set hash = $2, type = $3, bytes = $4`,
          [clientId, image.hash, image.type, image.bytes],
        )
      : await db.run('delete from images where client_id is not distinct from $1', [clientId]);
    return written > 0;
  }
}
