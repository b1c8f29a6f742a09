// What our pages need to know about a paused authorization request, and how they resume it.
import { errors, type Interaction, type InteractionResults } from 'oidc-provider';
import { type Context, redirect } from '../../http/context.ts';
import type { Catalog } from '../../systems/apps/catalog.ts';
import type { Client } from '../../systems/apps/client.ts';
import type { Protocol } from '../protocol.ts';
import type { Step } from './decide.ts';

export interface PausedRequest {
  client: Client;
  step: Step;
  params: Record<string, string | undefined>;
  /** Sends the browser back to the provider, which decides the request afresh. */
  resume(result?: InteractionResults): Promise<void>;
}

export async function findPausedRequest(
  ctx: Context,
  protocol: Protocol,
  catalog: Catalog,
): Promise<PausedRequest | undefined> {
  let interaction: Interaction;
  try {
    interaction = await protocol.providerFor(catalog).interactionDetails(ctx.req, ctx.res);
  } catch (error) {
    if (error instanceof errors.SessionNotFound) return undefined;
    throw error;
  }
  const params = interaction.params as PausedRequest['params'];
  const client = catalog.clients.get(params.client_id!);
  return (
    client && {
      client,
      params,
      step: interaction.prompt.details as Step,
      async resume(result) {
        if (result) await Object.assign(interaction, { result }).persist();
        redirect(ctx, new URL(interaction.returnTo).pathname);
      },
    }
  );
}
