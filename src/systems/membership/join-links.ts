import { randomBytes, randomUUID } from 'node:crypto';
import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Clock } from '../../base/clock.ts';
import { inField, notFound, Refusal } from '../../base/refusal.ts';
import { isUuid, sha256 } from '../../base/secrets.ts';
import { parseLine, tidy } from '../../base/text.ts';
import { msg, type Text } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import { parseDay } from '../members/member-fields.ts';
import type { Roles } from '../members/roles.ts';
import type { Audit } from '../records/audit.ts';

export interface JoinLink {
  id: string;
  url: string;
  roles: string[];
  approval: boolean;
  /** Null for any number. */
  uses: number | null;
  used: number;
  /** Its last day. */
  until: string | null;
  status: 'open' | 'withdrawn' | 'expired' | 'used up';
  created: Date;
}

export interface JoinLinkInput {
  roles?: string[];
  uses?: number | string | null;
  until?: string | null;
  approval?: boolean;
}

/** What holds for every link. */
export interface JoinSettings {
  /** The address of the space's agreement. */
  agreement: string | null;
  /** The role that approves, besides admins. */
  approvers: string | null;
  /** Whom a visitor should ask. */
  contact: string | null;
}

const MAX_USES = 100_000;
const MAX_ROLES = 20;
const SEAL = 'join link';

function whyUnusable(status: JoinLink['status'] | undefined, contact: Text): Text {
  if (status === 'withdrawn')
    return msg('This join link has been withdrawn. For a new one, ask {contact}.', { contact });
  if (status === 'expired')
    return msg('This join link has expired. For a new one, ask {contact}.', { contact });
  if (status === 'used up')
    return msg('This join link has been used up. For a new one, ask {contact}.', { contact });
  return msg('This join link is incomplete, or is not one of ours. For a new one, ask {contact}.', {
    contact,
  });
}

function parseUses(typed: JoinLinkInput['uses']): number | null {
  const text = tidy(String(typed ?? ''));
  if (!text) return null;
  if (!/^\d+$/.test(text) || Number(text) < 1 || Number(text) > MAX_USES)
    throw new Refusal(`The number of uses is a whole number from 1 to ${MAX_USES}.`, { field: 'uses' });
  return Number(text);
}

function parseAgreement(text: string | null): string | null {
  const line = parseLine(text, 2000);
  if (!line) return null;
  const url = /^https?:\/\//i.test(line) ? URL.parse(line) : null;
  if (!url || url.username || url.password || url.href.length > 2000)
    throw new Refusal("Give the agreement's full address, like https://example.org/rules.");
  return url.href;
}

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  audit: Audit;
  roles: Roles;
}

/** The links without which nobody can join, and the terms that they share. */
export class JoinLinks {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async add({ roles = [], approval = true, ...typed }: JoinLinkInput = {}): Promise<JoinLink> {
    const { db, clock, vault, audit } = this.#use;
    const uses = parseUses(typed.uses);
    const until = inField('until', () => parseDay(typed.until));
    if (until && until < clock.today()) throw new Refusal('That day has passed.', { field: 'until' });
    const carried = await this.#parseRoles(roles);
    // Half the usual length, for a QR code that scans from across a room.
    const [id, token] = [randomUUID(), randomBytes(16).toString('hex')];
    const detail = { link: id, roles: carried, uses, until, approval };
    await audit.change('join-link.added', { detail }, async () => {
      await db.run(
        `insert into join_links (id, token_hash, sealed_token, approval, uses, until, created)
         values ($1, $2, $3, $4, $5, $6, $7)`,
        [id, sha256(token), vault.seal(SEAL, token), approval, uses, until, clock.date()],
      );
      const sql = 'insert into join_link_roles select $1, name from roles where name = any($2) for key share';
      await db.run(sql, [id, carried]);
    });
    return this.get(id);
  }

  /** Open links first, and then the newest. */
  async all(): Promise<JoinLink[]> {
    const links = await this.#select('true', []);
    return links.sort((a, b) => Number(b.status === 'open') - Number(a.status === 'open'));
  }

  async get(id: string): Promise<JoinLink> {
    const [link] = isUuid(id) ? await this.#select('id = $1', [id]) : [];
    if (!link) throw notFound('There is no such join link.');
    return link;
  }

  /** By its address, or the token that ends it. */
  async find(text: string): Promise<JoinLink | undefined> {
    const token = /(?:^|\/)([0-9a-f]{32})[/.,)]*$/.exec(tidy(text).toLowerCase())?.[1];
    return token ? (await this.#select('token_hash = $1', [sha256(token)]))[0] : undefined;
  }

  /** The link, if someone can join by it today. */
  async usable(link: JoinLink | undefined): Promise<JoinLink> {
    if (link?.status === 'open') return link;
    throw new Refusal(whyUnusable(link?.status, await this.whomToAsk()), {
      status: link ? 410 : 404,
    });
  }

  /** Holds the link still until the transaction ends, so that nobody else spends or withdraws it. */
  async hold(id: string): Promise<JoinLink> {
    await this.#use.db.run('select from join_links where id = $1 for no key update', [id]);
    return this.usable(await this.get(id));
  }

  /** For a link that is held. */
  async spendUse({ id }: JoinLink): Promise<void> {
    await this.#use.db.run('update join_links set used = used + 1 where id = $1', [id]);
  }

  /** Those who have already applied by it stay applicants. */
  async withdraw(idOrUrl: string): Promise<JoinLink> {
    const { db, audit } = this.#use;
    const { id } = (await this.find(idOrUrl)) ?? (await this.get(tidy(idOrUrl).toLowerCase()));
    const sql = 'update join_links set withdrawn = true where id = $1 and not withdrawn';
    await audit.change(
      'join-link.withdrawn',
      { detail: { link: id } },
      async () => (await db.run(sql, [id])) > 0,
    );
    return this.get(id);
  }

  async settings(): Promise<JoinSettings> {
    const row = await this.#use.db.row<JoinSettings>(
      'select agreement, approvers, contact from join_settings',
    );
    return row ?? { agreement: null, approvers: null, contact: null };
  }

  /** A setting that is undefined stays as it is. One that is empty is cleared. */
  configure(typed: Partial<JoinSettings>): Promise<JoinSettings> {
    const { db, audit, roles } = this.#use;
    return db.transaction(async () => {
      await db.lock('join settings');
      const before = await this.settings();
      const { agreement = before.agreement, approvers = before.approvers, contact = before.contact } = typed;
      const after = {
        agreement: inField('agreement', () => parseAgreement(agreement)),
        approvers: approvers?.trim() ? (await roles.get(approvers)).name : null,
        contact: inField('contact', () => parseLine(contact, 200)),
      };
      if (after.approvers === 'member') {
        throw new Refusal('Every member would be mailed about each applicant. Choose another role.', {
          field: 'approvers',
        });
      }
      if (JSON.stringify(after) === JSON.stringify(before)) return before;
      await db.run(
        `insert into join_settings (agreement, approvers, contact) values ($1, $2, $3)
         on conflict (only_row) do update set agreement = $1, approvers = $2, contact = $3`,
        [after.agreement, after.approvers, after.contact],
      );
      // Whom to ask is left out: it may name a member, who must be erasable.
      await audit.record('joining.changed', {
        detail: { agreement: after.agreement, approvers: after.approvers },
      });
      return after;
    });
  }

  /** Completes "Ask…". */
  async whomToAsk(): Promise<Text> {
    const { contact } = await this.settings();
    return contact?.replace(/\.$/, '') ?? msg('an admin of {site}', { site: this.#use.config.siteName });
  }

  async #parseRoles(typed: string[]): Promise<string[]> {
    if (typed.length > MAX_ROLES) throw new Refusal(`A link carries at most ${MAX_ROLES} roles.`);
    const names = new Set<string>();
    for (const text of typed) names.add((await this.#use.roles.get(text)).name);
    if (names.has('admin')) throw new Refusal('A join link cannot carry the admin role.', { field: 'role' });
    return [...names].filter((name) => name !== 'member');
  }

  async #select(where: string, values: unknown[]): Promise<JoinLink[]> {
    const { config, db, clock, vault } = this.#use;
    const rows = await db.rows<Omit<JoinLink, 'url'> & { sealedToken: Buffer }>(
      `select id, sealed_token, approval, uses, used, until, created,
         array(select role from join_link_roles where link_id = id order by role) as roles,
         case when withdrawn then 'withdrawn' when used >= uses then 'used up'
           when until < $${values.length + 1} then 'expired' else 'open' end as status
       from join_links where ${where} order by created desc`,
      [...values, clock.today()],
    );
    return rows.map(({ sealedToken, ...link }) => ({
      ...link,
      url: `${config.issuer}/join/${vault.open<string>(SEAL, sealedToken)}`,
    }));
  }
}
