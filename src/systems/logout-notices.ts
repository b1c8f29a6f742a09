import { DAY } from './clock.ts';
import { sha256 } from './secrets.ts';
import { System } from './system.ts';

/** Without a session, it is about all that the member has at that app. */
export interface LogoutNotice {
  clientId: string;
  memberId: string;
  sessionId?: string;
}

/** The `sid` claim. It differs between apps, and does not give away the id in our cookie. */
export const sidFor = (sessionId: string, clientId: string): string =>
  sha256(`${sessionId} ${clientId}`).toString('base64url', 0, 18);

/** Queues back-channel logouts, in the transaction that ends the session. */
export class LogoutNotices extends System<'clock' | 'catalog' | 'outbox'> {
  async queue(notices: LogoutNotice[]): Promise<void> {
    const { clock, catalog, outbox } = this.use;
    if (!notices.length) return;
    const { clients } = await catalog.current();
    for (const notice of notices.filter(({ clientId }) => clients.get(clientId)?.backchannelLogoutUri)) {
      // Not filed under the member, because it must outlive one who is being deleted.
      await outbox.queue('logout', notice, { recipient: notice.clientId, expires: clock.in(DAY) });
    }
  }
}
