import { SECOND } from '../base/clock.ts';
import { Refusal } from '../base/refusal.ts';
import { Message, msg, type Text } from '../base/wording.ts';
import { STATION_SCOPE } from '../systems/apps/client-rules.ts';
import { tryAgainLater } from '../systems/records/rate-limits.ts';
import type { StationSettings } from './settings.ts';

type Answer = Record<string, string | undefined>;

const TIMEOUT = 10_000;

/** The API answers in English, which is the key to the translations. */
function reasonIn({ headers }: Response, { error_description: english }: Answer): Text {
  if (!english) return msg('The portal refused the fob.');
  const [wait, [problem]] = [Number(headers.get('Retry-After')), english.split(' Try again in ')];
  return wait ? tryAgainLater(new Message(problem!, {}), wait * SECOND) : new Message(english, {});
}

/** The station's only tie to the portal: HTTP, as a client with one scope. */
export class PortalClient {
  readonly #settings: StationSettings;

  constructor(settings: StationSettings) {
    this.#settings = settings;
  }

  async token(): Promise<string> {
    const { clientId, clientSecret } = this.#settings;
    const form = {
      grant_type: 'client_credentials',
      scope: STATION_SCOPE,
      client_id: clientId,
      client_secret: clientSecret,
    };
    const [, answer] = await this.#post('/token', new URLSearchParams(form));
    if (answer.access_token && answer.scope === STATION_SCOPE) return answer.access_token;
    throw new Refusal(
      msg(
        'The portal does not accept this station. An admin should check STATION_CLIENT_ID and STATION_CLIENT_SECRET, and that the client has the scope {scope}.',
        { scope: STATION_SCOPE },
      ),
      { status: 403 },
    );
  }

  /** Returns where to send the browser. Taps are rare, so each takes a new token. */
  async reportTap(tap: { flow: string; uid: string; kiosk: string }): Promise<string> {
    const headers = { Authorization: `Bearer ${await this.token()}`, 'Content-Type': 'application/json' };
    const [response, answer] = await this.#post('/api/v1/keyfob/tap', JSON.stringify(tap), headers);
    if (answer.redirect) return answer.redirect;
    throw new Refusal(reasonIn(response, answer), { status: response.status, field: 'uid' });
  }

  async #post(path: string, body: string | URLSearchParams, headers = {}): Promise<[Response, Answer]> {
    try {
      const signal = AbortSignal.timeout(TIMEOUT);
      const response = await fetch(this.#settings.issuer + path, {
        method: 'POST',
        body,
        headers,
        signal,
        redirect: 'error',
      });
      if (response.status < 500) return [response, (await response.json()) as Answer];
    } catch {
      // Whatever the cause, the remedy at the kiosk is the same.
    }
    throw new Refusal(msg('The station cannot reach the portal. Try again in a minute.'), { status: 503 });
  }
}
