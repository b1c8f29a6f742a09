// Asks the portal about each fob, and decides by its saved list only when the portal is away.
import { randomUUID } from 'node:crypto';
import type { List, Store } from './store.ts';

export interface Settings {
  issuer: string;
  id: string;
  secret: string;
  /** How long someone waits at the door for the portal, in milliseconds. */
  deadline: number;
}

export interface Verdict {
  allow: boolean;
  reason: string;
  name?: string | null;
}

const SYNC_DEADLINE = 20_000;
const BATCH = 100;

/** The portal answered, and the answer was no. Any other failure means that it is away. */
class Refused extends Error {}

/** Readers differ in case, leading zeros and what they put between bytes. A Wiegand 166:34417 is not 16634417. */
const bare = (uid: string): string =>
  uid
    .toUpperCase()
    .replace(/^\w\w([ :-]\w\w){3,}$/, (bytes) => bytes.replace(/\W/g, ''))
    .replace(/^(0X)?0*/, '');

const today = (): string =>
  new Date(Date.now() - new Date().getTimezoneOffset() * 60_000).toISOString().slice(0, 10);

export const describe = ({ allow, reason, name }: Verdict): string =>
  `${allow ? 'OPEN' : 'REFUSE'} (${reason})${name ? ` ${name}` : ''}`;

export class Controller {
  readonly #settings: Settings;
  readonly #store: Store;
  #refusals = 0;

  constructor(settings: Settings, store: Store) {
    this.#settings = settings;
    this.#store = store;
  }

  async tap(uid: string): Promise<Verdict> {
    try {
      const response = await this.#call('check', this.#settings.deadline, { uid });
      const verdict = (await response.json()) as Verdict;
      if (typeof verdict.allow !== 'boolean') return this.#decideAlone(uid);
      if (!verdict.allow) this.#strikeOff((listed) => verdict.reason === 'closed' || listed === bare(uid));
      return verdict;
    } catch (error) {
      return error instanceof Refused ? { allow: false, reason: error.message } : this.#decideAlone(uid);
    }
  }

  /** Fetches the list if it has changed, and sends the taps made offline. Run one at a time. */
  async sync(): Promise<void> {
    const [store, refusals] = [this.#store, this.#refusals];
    const response = await this.#call('list?format=json', SYNC_DEADLINE, undefined, store.list.etag);
    if (response.status !== 304) {
      const { fobs } = (await response.json()) as List;
      if (!Array.isArray(fobs)) throw new Error('that was not a list');
      // A refusal that came meanwhile may be newer than this list.
      if (refusals === this.#refusals)
        store.saveList({ etag: response.headers.get('ETag') ?? undefined, fobs });
    }
    while (store.unsent.length) {
      // If the answer is lost, they go again. The portal knows them by their ids.
      const events = store.unsent.slice(0, BATCH);
      const answer = await this.#call('events', SYNC_DEADLINE, { events });
      if (!('logged' in ((await answer.json()) as object))) throw new Error('the taps were not taken');
      store.forgetOldestTaps(events.length);
    }
  }

  #decideAlone(uid: string): Verdict {
    const allow = this.#store.list.fobs.some(
      (fob) => bare(fob.uid) === bare(uid) && (!fob.until || fob.until >= today()),
    );
    this.#store.addTap({ id: randomUUID(), uid, at: new Date().toISOString(), allow });
    return { allow, reason: 'offline' };
  }

  /** Otherwise, pulling the network cable would undo the portal's no. */
  #strikeOff(matches: (uid: string) => boolean): void {
    const { fobs } = this.#store.list;
    const kept = fobs.filter(({ uid }) => !matches(bare(uid)));
    if (kept.length === fobs.length) return;
    this.#refusals++;
    this.#store.saveList({ fobs: kept });
  }

  async #call(path: string, deadline: number, body?: object, etag?: string): Promise<Response> {
    const { issuer, id, secret } = this.#settings;
    const response = await fetch(`${issuer}/api/v1/access/${path}`, {
      method: body ? 'POST' : 'GET',
      headers: {
        Authorization: `Basic ${btoa(`${id}:${secret}`)}`,
        ...(body && { 'Content-Type': 'application/json' }),
        ...(etag && { 'If-None-Match': etag }),
      },
      body: body && JSON.stringify(body),
      redirect: 'error',
      signal: AbortSignal.timeout(deadline),
    });
    if (response.status < 400) return response;
    await response.body?.cancel();
    if (response.status === 401) this.#strikeOff(() => true);
    // With the portal down, a proxy may answer anything, even 404.
    throw new ([401, 429].includes(response.status) ? Refused : Error)(`HTTP ${response.status}`);
  }
}
