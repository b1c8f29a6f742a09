import { SIGN_IN_SCOPES } from './claim-sets.ts';
import { presetInput } from './client-presets.ts';
import { completeSettings, signsMembersIn, usesSecret } from './client-rules.ts';
import {
  CLIENT_KEYS,
  type ClientInput,
  type ClientSettings,
  initialSettings,
  readSettings,
} from './client-settings.ts';
import { Refusal } from './refusal.ts';
import { isUuid, newToken, sha256 } from './secrets.ts';
import { System } from './system.ts';
import { tidy } from './text.ts';

export interface Client extends ClientSettings {
  id: string;
  /** The name, or else the id. */
  label: string;
  secretHash: string | null;
  created: number;
}

export interface StoredClient {
  id: string;
  secret_hash: string | null;
  settings: Partial<ClientSettings>;
  created: string;
}

/** `secret` is there only when one was just made. It cannot be read again. */
export interface SavedClient {
  client: Client;
  secret?: string;
}

/** Settings that are newer than the stored row take their initial values. */
export function toClient({ id, secret_hash, settings, created }: StoredClient): Client {
  return {
    ...initialSettings(),
    ...settings,
    id,
    label: settings.name ?? id,
    secretHash: secret_hash,
    created: Date.parse(created),
  };
}

export function homeOf(client: Client): string | undefined {
  if (client.homeUrl) return client.homeUrl;
  const uri = signsMembersIn(client) && !client.native ? client.redirectUris[0] : undefined;
  return uri && `${new URL(uri).origin}/`;
}

const settingsOf = (client: ClientSettings): ClientSettings =>
  Object.fromEntries(CLIENT_KEYS.map((key) => [key, client[key]])) as unknown as ClientSettings;

const hashOf = (secret: string | undefined): string | null =>
  secret ? sha256(secret).toString('hex') : null;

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

export class Clients extends System<'db' | 'clock' | 'audit' | 'claimSets'> {
  async get(id: string): Promise<Client> {
    const sql = 'select to_json(clients) as stored from clients where id = $1';
    const row = await this.use.db.row<{ stored: StoredClient }>(sql, [tidy(id)]);
    if (!row) throw new Refusal(`There is no client called "${id}".`, { status: 404, field: 'client' });
    return toClient(row.stored);
  }

  /** Each of `roles` is allowed to sign in to it, and to share profile and email. */
  add(idText: string, input: ClientInput, roles: string[] = []): Promise<SavedClient> {
    const { db, clock, audit } = this.use;
    const id = parseClientId(idText);
    const { preset, homeUrl } = readSettings(input, initialSettings());
    if (preset !== 'none' && !homeUrl)
      throw new Refusal("A preset needs the app's address.", { field: 'homeUrl' });
    const starting = readSettings(presetInput(preset, homeUrl ?? ''), initialSettings());
    const settings = completeSettings(readSettings(input, starting));
    const secret = usesSecret(settings) ? newToken() : undefined;
    return db.transaction(async () => {
      const added = await db.run('insert into clients values ($1, $2, $3, $4) on conflict do nothing', [
        id,
        hashOf(secret),
        JSON.stringify(settings),
        clock.date(),
      ]);
      if (!added)
        throw new Refusal(`There is already a client called "${id}".`, { status: 409, field: 'id' });
      await audit.record('client.added', { clientId: id });
      for (const role of new Set(roles)) await this.allow(id, role);
      return { client: await this.get(id), secret };
    });
  }

  async allow(id: string, role: string): Promise<void> {
    await this.use.claimSets.add(role, JSON.stringify({ scope: SIGN_IN_SCOPES }), id);
  }

  update(id: string, input: ClientInput, { newSecret = false } = {}): Promise<SavedClient> {
    const { db, audit } = this.use;
    return db.transaction(async () => {
      await db.lock('clients');
      const before = await this.get(id);
      const settings = completeSettings(readSettings(input, settingsOf(before)));
      if (newSecret && !usesSecret(settings)) throw new Refusal('This client does not use a secret.');
      const secret = usesSecret(settings) && (newSecret || !before.secretHash) ? newToken() : undefined;
      await db.run('update clients set settings = $2, secret_hash = $3 where id = $1', [
        before.id,
        JSON.stringify(settings),
        usesSecret(settings) ? (hashOf(secret) ?? before.secretHash) : null,
      ]);
      const changed = CLIENT_KEYS.filter(
        (key) => JSON.stringify(settings[key]) !== JSON.stringify(before[key]),
      );
      const detail = Object.fromEntries(
        changed.map((key) => [key, { from: before[key], to: settings[key] }]),
      );
      if (changed.length) await audit.record('client.changed', { clientId: before.id, detail });
      if (secret) await audit.record('client.secret-changed', { clientId: before.id });
      return { client: await this.get(id), secret };
    });
  }

  async remove(idText: string): Promise<void> {
    const { id } = await this.get(idText);
    await this.use.audit.change('client.deleted', { clientId: id }, () =>
      this.use.db.run('delete from clients where id = $1', [id]),
    );
  }
}
