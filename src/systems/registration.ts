import type { ClientInput } from './client-settings.ts';
import { DAY } from './clock.ts';
import type { Flow } from './flows.ts';
import { Refusal } from './refusal.ts';
import { formatReference, parseReference } from './secrets.ts';
import { System } from './system.ts';

const KIND = 'registration token';

/** Dynamic client registration. Each initial token from an admin lets one app register itself. */
export class Registration extends System<'db' | 'config' | 'audit' | 'flows' | 'clients'> {
  issueToken(): Promise<string> {
    const { config, audit, flows } = this.use;
    if (!config.dynamicRegistration)
      throw new Refusal('Dynamic registration is off. Set DYNAMIC_REGISTRATION=true.');
    return audit.change('client.registration-token-issued', {}, async () =>
      formatReference(await flows.start(KIND, {}, { lifetime: 7 * DAY }), '-'),
    );
  }

  async findToken(token: string): Promise<Flow<object> | undefined> {
    const flow = await this.use.flows.find<object>(KIND, parseReference(token));
    return flow?.state === 'waiting' && !flow.expired ? flow : undefined;
  }

  register(token: string, id: string, input: ClientInput, secret: string | undefined): Promise<void> {
    const { db, flows, clients } = this.use;
    return db.transaction(async () => {
      const flow = await this.findToken(token);
      if (!flow || !(await flows.advance(flow, 'waiting', 'used'))) {
        throw new Refusal('This initial access token has been used.', { status: 401 });
      }
      await clients.add(id, input, [], { secret });
    });
  }
}
