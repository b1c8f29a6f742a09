// Spends a code or refresh token. The provider asks for that and saves the next refresh token in two steps;
// here they are one commit, which goes on while the tokens are signed. No answer leaves before `settle`.
import type { NewArtifact } from '../../../adapters/oidc-store.ts';
import { Refusal } from '../../base/refusal.ts';
import type { Systems } from '../../systems/index.ts';

export class Spending {
  readonly #use: Pick<Systems, 'oidcStore' | 'grants'>;
  readonly #token: { kind: string; id: string; grantId: string };
  #won?: Promise<boolean>;

  constructor(
    use: Pick<Systems, 'oidcStore' | 'grants'>,
    token: { kind: string; id: string; grantId: string },
  ) {
    this.#use = use;
    this.#token = token;
  }

  get started(): boolean {
    return this.#won !== undefined;
  }

  start(successor?: NewArtifact): void {
    this.#won = this.#use.oidcStore.consume(this.#token.kind, this.#token.id, successor);
    this.#won.catch(() => {}); // Thrown by `settle`.
  }

  /** Two requests can both pass the provider's own check. The loser is refused here, and that counts as reuse. */
  async settle(): Promise<void> {
    if (!this.started) this.start();
    if (await this.#won) return;
    await this.#use.grants.revoke(this.#token.grantId);
    throw new Refusal('grant request is invalid', { code: 'invalid_grant' });
  }
}
