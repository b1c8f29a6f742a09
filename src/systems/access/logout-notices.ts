import { type Clock, DAY } from '../../base/clock.ts';
import type { LogoutNotice } from '../../base/messages.ts';
import { sha256 } from '../../base/secrets.ts';
import type { CatalogCache } from '../apps/catalog.ts';
import type { Outbox } from '../records/outbox.ts';

/** The `sid` claim. It differs between apps, and does not give away the id in our cookie. */
export const sidFor = (sessionId: string, clientId: string): string =>
  sha256(`${sessionId} ${clientId}`).toString('base64url', 0, 18);

interface Needs {
  clock: Clock;
  catalog: CatalogCache;
  outbox: Outbox;
}

/** Queues back-channel logouts, in the transaction that ends the session. */
export class LogoutNotices {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async queue(notices: LogoutNotice[]): Promise<void> {
    const { clock, catalog, outbox } = this.#use;
    if (!notices.length) return;
    const { clients } = await catalog.current();
    for (const notice of notices.filter(({ clientId }) => clients.get(clientId)?.backchannelLogoutUri)) {
      // Not filed under the member, because it must outlive one who is being deleted.
      await outbox.queue('logout', notice, { recipient: notice.clientId, expires: clock.in(DAY) });
    }
  }
}
