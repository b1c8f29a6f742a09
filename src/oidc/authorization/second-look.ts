// The provider checks a request against its client when it arrives, and the client can change before it is finished.
import Provider, { type AdapterPayload, type ResponseType } from 'oidc-provider';
import { stateOf } from '../request-state.ts';

const providerClient = (id: string | undefined): ReturnType<Provider['Client']['find']> =>
  Provider.ctx!.oidc.provider.Client.find(id ?? '');

/** Whether a paused authorization request would still be accepted. */
export async function mayResume({ params, deviceCode, parJti, trusted }: AdapterPayload): Promise<boolean> {
  const asked = params as Record<string, string>;
  const [ours, theirs] = [
    stateOf().catalog.clients.get(asked.client_id!),
    await providerClient(asked.client_id),
  ];
  if (!ours || !theirs) return false;
  if (deviceCode) return ours.grants.includes('device_code');
  const needsPkce = (ours.public || ours.requirePkce) && asked.response_type!.includes('code');
  return (
    theirs.redirectUriAllowed(asked.redirect_uri!) &&
    theirs.responseTypeAllowed(asked.response_type as ResponseType) &&
    (!needsPkce || asked.code_challenge !== undefined) &&
    (!ours.requirePar || parJti !== undefined) &&
    (!ours.requireSignedRequests || Array.isArray(trusted))
  );
}

/** Whether a code went to a redirect URI that is still registered. */
export function mayExchange({ clientId, redirectUri }: AdapterPayload): boolean {
  const { client } = Provider.ctx!.oidc;
  return !redirectUri || client?.clientId !== clientId || client!.redirectUriAllowed(redirectUri);
}

/** Takes a return address that is no longer registered out of a sign-out form's state. */
export async function dropStaleReturn(payload: AdapterPayload | undefined): Promise<void> {
  const state = payload?.state as { clientId?: string; postLogoutRedirectUri?: string } | undefined;
  const uri = state?.postLogoutRedirectUri;
  if (uri && !(await providerClient(state.clientId))?.postLogoutRedirectUriAllowed(uri))
    delete state.postLogoutRedirectUri;
}
