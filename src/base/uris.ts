import { Refusal } from './refusal.ts';

const SCRIPT_SCHEMES = ['javascript:', 'data:', 'vbscript:', 'file:', 'blob:', 'about:'];
export const LOOPBACK_HOSTS = ['localhost', '127.0.0.1', '[::1]'];

export function parseUri(text: string): string {
  const url = text.length <= 2000 && /^[!-~]+$/.test(text) ? URL.parse(text) : null;
  const schemeLeftOut = /^[^/]+:\d+(\/|$)/.test(text) && !text.startsWith('urn:');
  if (!url || schemeLeftOut || SCRIPT_SCHEMES.includes(url.protocol)) {
    throw new Refusal(`"${text.slice(0, 80)}" is not a full address, like https://app.example.org/callback.`);
  }
  if (text.includes('#') || text.includes('*') || url.username || url.password) {
    throw new Refusal(`Give "${text}" exactly, without a #fragment, a * or a password.`);
  }
  return text;
}

export const isWebUri = (uri: string): boolean => /^https?:/i.test(uri);

export function parseWebUrl(text: string): string {
  if (!/^https?:\/\//.test(parseUri(text)))
    throw new Refusal(`"${text}" must start with https:// or http://.`);
  return text;
}
