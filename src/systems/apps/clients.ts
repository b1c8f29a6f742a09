import { isDeepStrictEqual } from 'node:util';
import type { Database } from '../../../adapters/database.ts';
import type { Vault } from '../../../adapters/vault.ts';
import type { Clock } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { isUuid, newToken, sha256 } from '../../base/secrets.ts';
import { tidy } from '../../base/text.ts';
import type { Config } from '../../config/index.ts';
import type { Audit } from '../records/audit.ts';
import { withdrawnAfter } from './client-endings.ts';
import { standsApart } from './client-kinds.ts';
import { presetInput } from './client-presets.ts';
import { completeSettings, usesSecret } from './client-rules.ts';
import {
  CLIENT_KEYS,
  type ClientInput,
  type ClientSettings,
  initialSettings,
  readSettings,
} from './client-settings.ts';
import { type Client, type SavedClient, settingsOf, type StoredClient, toClient } from './client.ts';

const MAX_CLIENTS = 1000;

function parseClientId(text: string): string {
  const id = tidy(text);
  // A client's own tokens carry its id as `sub`, where it must never pass for a member's.
  if (!/^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$/.test(id) || isUuid(id.toLowerCase())) {
    throw new Refusal(
      'A client id has 1 to 100 letters, digits, dots, dashes or underscores, and is not a UUID.',
      { field: 'id' },
    );
  }
  return id;
}

interface Needs {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  audit: Audit;
}

/** Clients as stored. Add and change one through `AppChanges`, which also sees to its ClaimSets and tokens. */
export class Clients {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async get(id: string): Promise<Client> {
    const sql = 'select to_json(clients) as stored from clients where id = $1';
    const row = await this.#use.db.row<{ stored: StoredClient }>(sql, [tidy(id)]);
    if (!row) throw new Refusal(`There is no client called "${id}".`, { status: 404, field: 'client' });
    return toClient(row.stored);
  }

  add(idText: string, input: ClientInput, registered?: { secret?: string }): Promise<SavedClient> {
    const { db, clock, audit } = this.#use;
    const id = parseClientId(idText);
    const { preset, homeUrl } = readSettings(input, initialSettings());
    if (preset !== 'none' && !homeUrl)
      throw new Refusal("A preset needs the app's address.", { field: 'homeUrl' });
    const starting = readSettings(presetInput(preset, homeUrl ?? ''), initialSettings());
    // Its assertions are all the proof that such a client needs, so it is given no secret to look after.
    const { grants, public: isPublic } = readSettings(input, starting);
    if (grants.join() === 'jwt-bearer' && !isPublic) starting.authMethod = 'private_key_jwt';
    const settings = this.#settle(input, starting);
    const secret = usesSecret(settings) ? (registered?.secret ?? newToken()) : undefined;
    return db.transaction(async () => {
      if (await db.row(`select from clients offset ${MAX_CLIENTS - 1}`))
        throw new Refusal(`There are ${MAX_CLIENTS} clients, which is the limit.`);
      await this.#checkFieldsExist(settings);
      const added = await db.run(
        `insert into clients (id, settings, created, self_registered, secret_hash, sealed_secret)
         values ($1, $2, $3, $4, $5, $6) on conflict do nothing`,
        [
          id,
          JSON.stringify(settings),
          clock.date(),
          registered !== undefined,
          ...this.#storedForms(secret, settings),
        ],
      );
      if (!added)
        throw new Refusal(`There is already a client called "${id}".`, { status: 409, field: 'id' });
      await audit.record('client.added', { clientId: id });
      return { client: await this.get(id), secret };
    });
  }

  update(id: string, input: ClientInput, { newSecret = false } = {}): Promise<SavedClient> {
    const { db, clock, audit } = this.#use;
    return db.transaction(async () => {
      await db.lock('clients');
      const before = await this.get(id);
      const settings = this.#settle(input, settingsOf(before));
      await this.#checkFieldsExist(settings);
      if (
        settings.protocol !== before.protocol &&
        [before, settings].some(({ protocol }) => standsApart(protocol))
      )
        throw new Refusal('This protocol cannot be changed. Add a new client instead.', {
          field: 'protocol',
        });
      if (newSecret && !usesSecret(settings)) throw new Refusal('This client does not use a secret.');
      // A secret is kept in a different form for each protocol.
      const keepsSecret =
        usesSecret(settings) && before.secretHash && !newSecret && settings.protocol === before.protocol;
      const secret = usesSecret(settings) && !keepsSecret ? newToken() : undefined;
      await db.run('update clients set settings = $2, secret_hash = $3, sealed_secret = $4 where id = $1', [
        before.id,
        JSON.stringify(settings),
        ...(keepsSecret ? [before.secretHash, before.sealedSecret] : this.#storedForms(secret, settings)),
      ]);
      const changed = CLIENT_KEYS.filter((key) => !isDeepStrictEqual(settings[key], before[key]));
      const withdrawn = withdrawnAfter(before, settings, secret !== undefined, clock.now());
      await db.run('update clients set withdrawn = $2 where id = $1', [before.id, withdrawn]);
      const detail = Object.fromEntries(
        changed.map((key) => [key, { from: before[key], to: settings[key] }]),
      );
      if (changed.length) await audit.record('client.changed', { clientId: before.id, detail });
      if (secret) await audit.record('client.secret-changed', { clientId: before.id });
      return { client: await this.get(id), secret };
    });
  }

  async noteGroupsSent({ id, groupsSent }: Client, groups: string[]): Promise<void> {
    if (groups.every((name) => groupsSent.includes(name))) return;
    const sql =
      'update clients set groups_sent = array(select distinct unnest(groups_sent || $2)) where id = $1';
    await this.#use.db.run(sql, [id, groups]);
  }

  /** Only a DiscourseConnect client has one. */
  signingSecretOf({ sealedSecret }: Client): string {
    return this.#use.vault.open<string>('client secret', Buffer.from(sealedSecret!, 'base64'));
  }

  /** Holds them until the commit, so that a key cannot stay listed after its field is deleted. */
  async #checkFieldsExist({ sendFields }: ClientSettings): Promise<void> {
    if (!sendFields.length) return;
    const sql = 'select key from profile_fields for key share';
    const keys = (await this.#use.db.rows<{ key: string }>(sql)).map(({ key }) => key);
    const unknown = sendFields.find((key) => !keys.includes(key));
    if (unknown !== undefined)
      throw new Refusal(
        `There is no field "${unknown.slice(0, 80)}". There are: ${keys.join(', ') || 'none'}.`,
        {
          field: 'sendFields',
        },
      );
  }

  #settle(input: ClientInput, current: ClientSettings): ClientSettings {
    const settings = completeSettings(readSettings(input, current));
    const byCertificate = settings.authMethod === 'self_signed_tls_client_auth';
    if ((byCertificate || settings.requireCertificate) && !this.#use.config.clientCertHeader) {
      throw new Refusal('Mutual TLS is off. Set CLIENT_CERT_HEADER first.', {
        field: byCertificate ? 'authMethod' : 'requireCertificate',
      });
    }
    return settings;
  }

  #storedForms(
    secret: string | undefined,
    { protocol }: ClientSettings,
  ): [hash: string | null, sealed: string | null] {
    if (!secret) return [null, null];
    const sealed =
      protocol === 'discourse' ? this.#use.vault.seal('client secret', secret).toString('base64') : null;
    return [sha256(secret).toString('hex'), sealed];
  }

  async remove(idText: string): Promise<void> {
    const { id } = await this.get(idText);
    await this.#use.audit.change('client.deleted', { clientId: id }, () =>
      this.#use.db.run('delete from clients where id = $1', [id]),
    );
  }
}
