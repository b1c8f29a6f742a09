import type { Clock } from '../src/base/clock.ts';
import { sha256 } from '../src/base/secrets.ts';
import { asked, bytea, type Database } from './database.ts';
import type { Vault } from './vault.ts';

export interface Artifact {
  grantId?: string;
  userCode?: string;
  [property: string]: unknown;
}

interface Row {
  sealedPayload: Buffer;
  consumed: boolean;
}

const idHash = (kind: string, id: string): Buffer => sha256(`${kind}:${id}`);

const findBy = (column: string): string => `
  select caller, found.* from ${asked('hash bytea, now timestamptz')}, lateral (
    select sealed_payload, consumed, grant_id from oidc_artifacts where ${column} = hash and expires > now limit 1) found`;

const [BY_ID, BY_USER_CODE] = [findBy('id_hash'), findBy('user_code_hash')];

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

  /** With a `clientId`, it is deleted when that client is. */
  async save(kind: string, id: string, payload: Artifact, seconds: number, clientId?: string): Promise<void> {
    const { db, clock, vault } = this.#use;
    await db.together(
      `insert into oidc_artifacts (id_hash, kind, sealed_payload, grant_id, user_code_hash, expires, client_id)
       select hash, kind, sealed, grant_id, code, expires, client_id
       from ${asked('hash bytea, kind text, sealed bytea, grant_id uuid, code bytea, expires timestamptz, client_id text')}
       on conflict (id_hash) do update
       set sealed_payload = excluded.sealed_payload, grant_id = excluded.grant_id, expires = excluded.expires`,
      {
        hash: bytea(idHash(kind, id)),
        kind,
        sealed: bytea(vault.seal(kind, payload)),
        grant_id: payload.grantId,
        code: payload.userCode && bytea(vault.keyedHash('user code', payload.userCode)),
        expires: clock.in(seconds * 1000),
        client_id: clientId,
      },
    );
  }

  async find(kind: string, id: string): Promise<Artifact | undefined> {
    const row = await this.#read(BY_ID, idHash(kind, id));
    return row && this.#open(kind, row);
  }

  async findByUserCode(kind: string, userCode: string): Promise<Artifact | undefined> {
    const row = await this.#read(BY_USER_CODE, this.#use.vault.keyedHash('user code', userCode));
    return row && this.#open(kind, row);
  }

  /** For codes and refresh tokens, whose grant is always the next thing needed. */
  async findWithGrant<Grant>(
    kind: string,
    id: string,
    grantNamedBy: (column: string) => string,
  ): Promise<{ artifact: Artifact; grant: Grant } | undefined> {
    const sql = `select * from (${BY_ID}) artifact, lateral (${grantNamedBy('artifact.grant_id')}) granted`;
    const row = await this.#read<Row & Grant>(sql, idHash(kind, id));
    return row && { artifact: this.#open(kind, row), grant: row };
  }

  /** True for exactly one caller, however many race. */
  async consume(kind: string, id: string): Promise<boolean> {
    const winner = await this.#use.db.together(
      `with asked as (select * from ${asked('id_hash bytea')}),
         used as (update oidc_artifacts set consumed = true
                  where id_hash = any(array(select id_hash from asked)) and not consumed returning id_hash)
       select min(caller) as caller from asked join used using (id_hash) group by id_hash`,
      { id_hash: bytea(idHash(kind, id)) },
    );
    return winner !== undefined;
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
    return this.#use.db.together<Found>(sql, { hash: bytea(hash), now: this.#use.clock.date() });
  }

  #open(kind: string, { sealedPayload, consumed }: Row): Artifact {
    return { ...this.#use.vault.open<Artifact>(kind, sealedPayload), ...(consumed && { consumed }) };
  }
}
