import type { Clock } from '../src/base/clock.ts';
import { sha256 } from '../src/base/secrets.ts';
import type { Database } from './database.ts';
import type { Vault } from './vault.ts';

export interface Artifact {
  grantId?: string;
  userCode?: string;
  [property: string]: unknown;
}

export interface NewArtifact {
  kind: string;
  id: string;
  payload: Artifact;
  seconds: number;
}

interface Row {
  sealedPayload: Buffer;
  consumed: boolean;
}

const idHash = (kind: string, id: string): Buffer => sha256(`${kind}:${id}`);

const findBy = (column: string): string =>
  `select sealed_payload, consumed, grant_id from oidc_artifacts where ${column} = $1::bytea and expires > $2::timestamptz limit 1`;

/** Takes `OidcStore.valuesOf` as $1 to $5. A statement that saves one beside other work adds its condition. */
export const INSERT_ARTIFACT = `
  insert into oidc_artifacts (id_hash, kind, sealed_payload, grant_id, expires) select $1, $2, $3, $4, $5`;

// The grant is locked first, as when it is deleted. The other order could deadlock with a sign-out.
const REPLACE = `
  with spent as (
    update oidc_artifacts set consumed = true
    where id_hash = $6 and not consumed and exists (select from grants where id = $4 for key share) returning 1
  ) ${INSERT_ARTIFACT} from spent`;

interface Needs {
  db: Database;
  clock: Clock;
  vault: Vault;
}

/**
 * The provider's short-lived records: codes, refresh tokens, interactions. Their ids are the secrets
 * that apps and browsers hold, so only hashes are kept, and payloads are encrypted.
 */
export class OidcStore {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  valuesOf({ kind, id, payload, seconds }: NewArtifact): unknown[] {
    const { clock, vault } = this.#use;
    return [idHash(kind, id), kind, vault.seal(kind, payload), payload.grantId, clock.in(seconds * 1000)];
  }

  /** With a `clientId`, it is deleted when that client is. */
  async save(kind: string, id: string, payload: Artifact, seconds: number, clientId?: string): Promise<void> {
    const { db, vault } = this.#use;
    const userCode = payload.userCode && vault.keyedHash('user code', payload.userCode);
    await db.run(
      `insert into oidc_artifacts (id_hash, kind, sealed_payload, grant_id, expires, user_code_hash, client_id)
       values ($1, $2, $3, $4, $5, $6, $7) on conflict (id_hash) do update
       set sealed_payload = excluded.sealed_payload, grant_id = excluded.grant_id, expires = excluded.expires`,
      [...this.valuesOf({ kind, id, payload, seconds }), userCode, clientId],
    );
  }

  async find(kind: string, id: string): Promise<Artifact | undefined> {
    const row = await this.#read(findBy('id_hash'), idHash(kind, id));
    return row && this.#open(kind, row);
  }

  async findByUserCode(kind: string, userCode: string): Promise<Artifact | undefined> {
    const row = await this.#read(findBy('user_code_hash'), this.#use.vault.keyedHash('user code', userCode));
    return row && this.#open(kind, row);
  }

  /** For codes and refresh tokens, whose grant is always the next thing needed. */
  async findWithGrant<Grant>(
    kind: string,
    id: string,
    grantNamedBy: (column: string) => string,
  ): Promise<{ artifact: Artifact; grant: Grant } | undefined> {
    const sql = `select * from (${findBy('id_hash')}) artifact, lateral (${grantNamedBy('artifact.grant_id')}) granted`;
    const row = await this.#read<Row & Grant>(sql, idHash(kind, id));
    return row && { artifact: this.#open(kind, row), grant: row };
  }

  /** True for exactly one caller, however many race. A successor is saved in the same commit, or not at all. */
  async consume(kind: string, id: string, successor?: NewArtifact): Promise<boolean> {
    const { db } = this.#use;
    const spent = successor
      ? db.run(REPLACE, [...this.valuesOf(successor), idHash(kind, id)])
      : db.run('update oidc_artifacts set consumed = true where id_hash = $1 and not consumed', [
          idHash(kind, id),
        ]);
    return (await spent) === 1;
  }

  /** Notes that an id has been seen. True for the first caller only. */
  async remember(kind: string, id: string, seconds: number): Promise<boolean> {
    const { db, clock, vault } = this.#use;
    const added = await db.run(
      `insert into oidc_artifacts (id_hash, kind, sealed_payload, expires) values ($1, $2, $3, $4)
       on conflict (id_hash) do update set expires = $4 where oidc_artifacts.expires <= $5`,
      [idHash(kind, id), kind, vault.seal(kind, {}), clock.in(seconds * 1000), clock.date()],
    );
    return added === 1;
  }

  async remove(kind: string, id: string): Promise<void> {
    await this.#use.db.run('delete from oidc_artifacts where id_hash = $1', [idHash(kind, id)]);
  }

  #read<Found extends Row = Row>(sql: string, hash: Buffer): Promise<Found | undefined> {
    return this.#use.db.hotRow<Found>(sql, [hash, this.#use.clock.date()]);
  }

  #open(kind: string, { sealedPayload, consumed }: Row): Artifact {
    return { ...this.#use.vault.open<Artifact>(kind, sealedPayload), ...(consumed && { consumed }) };
  }
}
