// What a client is, and how its row is read.
import { isWebUri } from '../../base/uris.ts';
import type { Withdrawn } from './client-endings.ts';
import { signsMembersIn } from './client-rules.ts';
import { CLIENT_KEYS, type ClientSettings, initialSettings } from './client-settings.ts';

export interface Client extends ClientSettings {
  id: string;
  /** The name, or else the id. */
  label: string;
  secretHash: string | null;
  sealedSecret: string | null;
  /** By dynamic registration: nobody has vouched for its name or addresses. */
  selfRegistered: boolean;
  /** Every group that a DiscourseConnect client has been told to add someone to. */
  groupsSent: string[];
  created: number;
  withdrawn: Withdrawn;
}

export interface StoredClient {
  id: string;
  secret_hash: string | null;
  sealed_secret: string | null;
  self_registered: boolean;
  groups_sent: string[];
  settings: Partial<ClientSettings>;
  created: string;
  withdrawn: Withdrawn;
}

/** `secret` is there only when one was just made. It cannot be read again. */
export interface SavedClient {
  client: Client;
  secret?: string;
}

/** Settings that are newer than the stored row take their initial values. */
export function toClient(stored: StoredClient): Client {
  const { id, settings, created } = stored;
  return {
    ...initialSettings(),
    ...settings,
    id,
    label: settings.name ?? id,
    consent: stored.self_registered || settings.consent === true,
    secretHash: stored.secret_hash,
    sealedSecret: stored.sealed_secret,
    selfRegistered: stored.self_registered,
    groupsSent: stored.groups_sent,
    created: Date.parse(created),
    withdrawn: stored.withdrawn,
  };
}

export function homeOf(client: Client): string | undefined {
  if (client.homeUrl) return client.homeUrl;
  const uri = signsMembersIn(client) && !client.native ? client.redirectUris.find(isWebUri) : undefined;
  return uri && `${new URL(uri).origin}/`;
}

export const settingsOf = (client: ClientSettings): ClientSettings =>
  Object.fromEntries(CLIENT_KEYS.map((key) => [key, client[key]])) as unknown as ClientSettings;
