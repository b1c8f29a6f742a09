import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createSecretKey,
  hkdfSync,
  type KeyObject,
  randomBytes,
} from 'node:crypto';
import { Refusal } from '../src/base/refusal.ts';
import type { Database } from './database.ts';

const IV_BYTES = 12;
const TAG_BYTES = 16;

/** Encrypts and hashes under one master key. Each purpose gets a key of its own. */
export class Vault {
  readonly #master: Buffer;
  readonly #keys = new Map<string, KeyObject>();

  constructor(master: Buffer) {
    this.#master = master;
  }

  seal(purpose: string, value: unknown): Buffer {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#key(`seal ${purpose}`), iv);
    return Buffer.concat([iv, cipher.update(JSON.stringify(value)), cipher.final(), cipher.getAuthTag()]);
  }

  open<Value>(purpose: string, sealed: Buffer): Value {
    const decipher = createDecipheriv(
      'aes-256-gcm',
      this.#key(`seal ${purpose}`),
      sealed.subarray(0, IV_BYTES),
      {
        authTagLength: TAG_BYTES,
      },
    ).setAuthTag(sealed.subarray(-TAG_BYTES));
    const plain = Buffer.concat([decipher.update(sealed.subarray(IV_BYTES, -TAG_BYTES)), decipher.final()]);
    return JSON.parse(plain.toString()) as Value;
  }

  /** For values short enough to guess from a plain hash. */
  keyedHash(purpose: string, text: string): Buffer {
    return createHmac('sha256', this.#key(`hash ${purpose}`))
      .update(text)
      .digest();
  }

  /** The master key, encrypted for storing. */
  wrap(secretKey: string): Buffer {
    return new Vault(Buffer.from(secretKey)).seal('master key', this.#master.toString('hex'));
  }

  static unwrap(secretKey: string, wrapped: Buffer): Vault {
    try {
      return new Vault(
        Buffer.from(new Vault(Buffer.from(secretKey)).open<string>('master key', wrapped), 'hex'),
      );
    } catch {
      throw new Refusal(
        'SECRET_KEY is not the key that this data was saved with. Set it to the original key, or, to change it, put the original in PREVIOUS_SECRET_KEY.',
      );
    }
  }

  /** Whether this is the master key that `wrapped` holds under that SECRET_KEY. */
  isWrappedIn(secretKey: string, wrapped: Buffer | undefined): boolean {
    const other = wrapped && tryUnwrap(secretKey, wrapped);
    return other !== undefined && other.#master.equals(this.#master);
  }

  #key(label: string): KeyObject {
    let key = this.#keys.get(label);
    if (!key) {
      key = createSecretKey(Buffer.from(hkdfSync('sha256', this.#master, '', label, 32)));
      this.#keys.set(label, key);
    }
    return key;
  }
}

export function tryUnwrap(secretKey: string, wrapped: Buffer): Vault | undefined {
  try {
    return Vault.unwrap(secretKey, wrapped);
  } catch {
    return undefined;
  }
}

export async function storedMasterKey(db: Database): Promise<Buffer | undefined> {
  return (await db.row<{ wrappedKey: Buffer }>('select wrapped_key from keyring'))?.wrappedKey;
}

/**
 * SECRET_KEY encrypts a master key, which does the work. That way SECRET_KEY can be changed although
 * keyed hashes cannot be recomputed.
 */
export async function openVault(db: Database, secretKey: string, previousKey?: string): Promise<Vault> {
  const wrapped = await storedMasterKey(db);
  const moving = wrapped && previousKey && tryUnwrap(previousKey, wrapped);
  if (moving) {
    await db.run('update keyring set wrapped_key = $1', [moving.wrap(secretKey)]);
    return moving;
  }
  if (wrapped) return Vault.unwrap(secretKey, wrapped);
  const fresh = new Vault(randomBytes(32)).wrap(secretKey);
  await db.run('insert into keyring (wrapped_key) values ($1) on conflict do nothing', [fresh]);
  return openVault(db, secretKey);
}
