import type { Database } from '../../../adapters/database.ts';
import { DAY } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { formatReference, parseReference } from '../../base/secrets.ts';
import type { Config } from '../../config/index.ts';
import type { ClientInput } from '../apps/client-settings.ts';
import type { Audit } from '../records/audit.ts';
import type { Flow, Flows } from '../records/flows.ts';
import type { AppChanges } from './app-changes.ts';

const KIND = 'registration token';

interface Needs {
  config: Config;
  db: Database;
  audit: Audit;
  apps: AppChanges;
  flows: Flows;
}

/** Dynamic client registration. Each initial token from an admin lets one app register itself. */
export class Registration {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  issueToken(): Promise<string> {
    const { config, audit, flows } = this.#use;
    if (!config.dynamicRegistration)
      throw new Refusal('Dynamic registration is off. Set DYNAMIC_REGISTRATION=true.');
    return audit.change('client.registration-token-issued', {}, async () =>
      formatReference(await flows.start(KIND, {}, { lifetime: 7 * DAY }), '-'),
    );
  }

  async findToken(token: string): Promise<Flow<object> | undefined> {
    const flow = await this.#use.flows.find<object>(KIND, parseReference(token));
    return flow?.state === 'waiting' && !flow.expired ? flow : undefined;
  }

  register(token: string, id: string, input: ClientInput, secret: string | undefined): Promise<void> {
    const { db, flows, apps } = this.#use;
    return db.transaction(async () => {
      const flow = await this.findToken(token);
      if (!flow || !(await flows.advance(flow, 'waiting', 'used'))) {
        throw new Refusal('This initial access token has been used.', { status: 401 });
      }
      await apps.add(id, input, [], { secret });
    });
  }
}
