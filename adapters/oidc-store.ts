import { sha256 } from '../src/systems/secrets.ts';
import { System } from '../src/systems/system.ts';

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

/**
 * The provider's short-lived records: codes, refresh tokens, interactions. Their ids are the secrets
 * that apps and browsers hold, so only hashes are kept, and payloads are encrypted.
 */
export class OidcStore extends System<'db' | 'clock' | 'vault'> {
  async save(kind: string, id: string, payload: Artifact, seconds: number): Promise<void> {
    const { db, clock, vault } = this.use;
    await db.run(
      `insert into oidc_artifacts (id_hash, kind, sealed_payload, grant_id, user_code_hash, expires)
       values ($1, $2, $3, $4, $5, $6)
       on conflict (id_hash) do update set sealed_payload = $3, grant_id = $4, expires = $6`,
      [
        idHash(kind, id),
        kind,
        vault.seal(kind, payload),
        payload.grantId,
        payload.userCode && vault.keyedHash('user code', payload.userCode),
        clock.in(seconds * 1000),
      ],
    );
  }

  find(kind: string, id: string): Promise<Artifact | undefined> {
    return this.#findBy('id_hash', idHash(kind, id), kind);
  }

  findByUserCode(kind: string, userCode: string): Promise<Artifact | undefined> {
    return this.#findBy('user_code_hash', this.use.vault.keyedHash('user code', userCode), kind);
  }

  /** True for exactly one caller, however many race. */
  async consume(kind: string, id: string): Promise<boolean> {
    const sql = 'update oidc_artifacts set consumed = true where id_hash = $1 and not consumed';
    return (await this.use.db.run(sql, [idHash(kind, id)])) === 1;
  }

  /** Notes that an id has been seen. True for the first caller only. */
  async remember(kind: string, id: string, seconds: number): Promise<boolean> {
    const { db, clock, vault } = this.use;
    const added = await db.run(
      `insert into oidc_artifacts (id_hash, kind, sealed_payload, expires) values ($1, $2, $3, $4)
       on conflict (id_hash) do update set expires = $4 where oidc_artifacts.expires <= $5`,
      [idHash(kind, id), kind, vault.seal(kind, {}), clock.in(seconds * 1000), clock.date()],
    );
    return added === 1;
  }

  async remove(kind: string, id: string): Promise<void> {
    await this.use.db.run('delete from oidc_artifacts where id_hash = $1', [idHash(kind, id)]);
  }

  async #findBy(column: string, hash: Buffer, kind: string): Promise<Artifact | undefined> {
    const { db, clock, vault } = this.use;
    const row = await db.row<Row>(
      `select sealed_payload, consumed from oidc_artifacts where ${column} = $1 and expires > $2 limit 1`,
      [hash, clock.date()],
    );
    return (
      row && { ...vault.open<Artifact>(kind, row.sealedPayload), ...(row.consumed && { consumed: true }) }
    );
  }
}
