import { SECOND } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import type { Finding } from './finding.ts';

function fixFor(status: number): string {
  if (status >= 500) return 'Check that it is running, and that the proxy points at its HOST and PORT.';
  if (status < 400)
    return 'Something redirects. Set ISSUER to the final address, and have the proxy pass every path on.';
  return 'Have the proxy pass every path on to it, with no sign-in of its own.';
}

export async function checkProxy({ issuer, local }: Config): Promise<Finding> {
  let seen: { issuer?: string; forwarded?: string; ip?: string };
  try {
    const response = await fetch(`${issuer}/healthz/proxy`, {
      signal: AbortSignal.timeout(5 * SECOND),
      redirect: 'manual',
    });
    if (!response.ok) {
      await response.body?.cancel();
      return [
        local ? 'warn' : 'fail',
        `No portal answers at ${issuer} (HTTP ${response.status}). ${fixFor(response.status)}`,
      ];
    }
    seen = (await response.json().catch(() => null)) ?? {};
  } catch (error) {
    const { message } = ((error as Error).cause ?? error) as Error;
    if (/certificate/i.test(message))
      return [
        'fail',
        `The certificate at ${issuer} is not trusted (${message}). Give the proxy a valid one for that name, with its whole chain.`,
      ];
    return [
      local ? 'warn' : 'fail',
      `No portal answers at ${issuer} (${message || 'refused'}). Is it running, and the proxy too?`,
    ];
  }
  if (seen.issuer !== issuer)
    return [
      'fail',
      `Something else answers at ${issuer}. Point the proxy at this portal, and restart that if ISSUER has changed.`,
    ];
  if (seen.forwarded === 'untrusted')
    return [
      'fail',
      `Every visitor looks like the proxy, and shares its limits. Add ${seen.ip} to TRUSTED_PROXIES.`,
    ];
  if (seen.forwarded === 'unreadable')
    return ['fail', "The proxy's X-Forwarded-For does not end in an address. Make it add the visitor's."];
  if (seen.forwarded === 'none' && !local)
    return ['fail', 'The proxy does not send X-Forwarded-For. Make it do so.'];
  return ['ok', `The portal answers at ${issuer}, and sees this machine as ${seen.ip}.`];
}
