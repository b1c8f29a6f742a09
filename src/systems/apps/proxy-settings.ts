import type { Client } from './client.ts';

/** What to paste into each proxy. */
export function proxySettings(client: Client, issuer: string): { proxy: string; paste: string }[] {
  void [client, issuer];
  return [];
}
