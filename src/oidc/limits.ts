// Limits on guessing at the provider's endpoints.
import type { Context } from '../http/context.ts';
import type { Systems } from '../systems/index.ts';
import { noteRefusal } from './clients/refusals.ts';
import { type OidcContext, stateOf } from './request-state.ts';
import type { Endpoint } from './routes.ts';

const triesDeviceCode = (ctx: Context, endpoint: Endpoint): boolean =>
  endpoint === 'code_verification' && ctx.method === 'POST';

/** Before the provider answers. */
export async function limitGuesses(ctx: Context, endpoint: Endpoint, { rateLimits }: Systems): Promise<void> {
  if (triesDeviceCode(ctx, endpoint)) await rateLimits.spend('device-codes');
}

/** After it has. */
export async function countGuesses(ctx: Context, endpoint: Endpoint, systems: Systems): Promise<void> {
  const { rateLimits, audit } = systems;
  noteRefusal(ctx as unknown as OidcContext, systems);
  if (triesDeviceCode(ctx, endpoint) && (ctx as unknown as OidcContext).oidc.entities.DeviceCode) {
    await rateLimits.refund('device-codes');
  }
  // The right secret is never held back. It has 256 bits, and anyone in the building could
  // otherwise shut out an app that shares the building's address.
  const { wrongSecretFor: clientId } = stateOf(ctx);
  if (clientId) {
    await rateLimits.spend('client-secrets', `${clientId} ${rateLimits.network}`);
    await audit.record('client.secret.refused', { clientId });
  }
}
