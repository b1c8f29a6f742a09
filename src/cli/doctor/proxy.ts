import type { Config } from '../../config.ts';
import { SECOND } from '../../systems/clock.ts';
import type { Finding } from './finding.ts';

export async function checkProxy({ issuer, local }: Config): Promise<Finding> {
  let seen: { issuer?: string; forwarded?: string; ip?: string };
  try {
    const response = await fetch(`${issuer}/healthz/proxy`, {
      signal: AbortSignal.timeout(5 * SECOND),
      redirect: 'error',
    });
    seen = (await response.json()) as typeof seen;
  } catch (error) {
    const { message } = ((error as Error).cause ?? error) as Error;
    return [
      local ? 'warn' : 'fail',
      `No portal answers at ${issuer} (${message || 'refused'}). Is it running, and the proxy too?`,
    ];
  }
  if (seen.issuer !== issuer) return ['fail', `Something else answers at ${issuer}.`];
  if (seen.forwarded === 'untrusted')
    return [
      'fail',
      `Every visitor looks like the proxy, and shares its limits. Add ${seen.ip} to TRUSTED_PROXIES.`,
    ];
  if (seen.forwarded === 'none' && !local)
    return ['fail', 'The proxy does not send X-Forwarded-For. Make it do so.'];
  return ['ok', `The portal answers at ${issuer}, and sees this machine as ${seen.ip}.`];
}
