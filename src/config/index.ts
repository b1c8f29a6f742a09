import { isIP } from 'node:net';
import { resolve } from 'node:path';
import { DAY, parseDuration } from '../base/clock.ts';
import { Refusal } from '../base/refusal.ts';
import { oneOf, parseEmail, parseLine, parseList } from '../base/text.ts';
import { LOOPBACK_HOSTS } from '../base/uris.ts';
import { SECRET_SETTINGS } from './names.ts';
import { parseDataDir } from './paths.ts';
import { readSecretFile } from './secret-file.ts';
import { parseDatabaseUrl, parseSmtpUrl } from './service-url.ts';

/** Signing keys are kept for this long after their last use, so no token may outlast it. */
export const MAX_TOKEN_TTL = DAY;

export type Environment = Record<string, string | undefined>;

export interface Config {
  issuer: string;
  /** The issuer is on loopback: this is someone trying the portal out. */
  local: boolean;
  port: number;
  host: string;
  dataDir: string;
  databaseUrl?: string;
  secretKey?: string;
  previousSecretKey?: string;
  smtpUrl?: string;
  /** The operator accepts that the SMTP password may cross the network unencrypted. */
  smtpAllowCleartext: boolean;
  mailFrom: { name: string; address: string };
  siteName: string;
  defaultLanguage: string;
  trustedProxies: string[];
  accessTokenAudience: string;
  accessTokenTtl: number;
  sessionTtl: number;
  recentAuthWindow: number;
  keyfobIdle: number;
  auditRetention: number;
  tapRetention: number;
  /** The header in which a trusted proxy passes on a client's certificate. */
  clientCertHeader?: string;
  dynamicRegistration: boolean;
  /** Infinity when keys are rotated only by command. */
  keyRotation: number;
  metrics?: { host: string; port: number };
  logLevel: string;
}

/** Reads one setting. A refusal names it, and never repeats a value that may be secret. */
export function settingsFrom(env: Environment) {
  return <Value>(name: string, parse: (text: string) => Value): Value | undefined => {
    const text = env[name]?.trim();
    const file = SECRET_SETTINGS.includes(name) && env[`${name}_FILE`]?.trim();
    if (text && file) throw new Refusal(`${name}: ${name}_FILE is set too. Remove one of them.`);
    try {
      if (file) return parse(readSecretFile(file));
      return text ? parse(text) : undefined;
    } catch (error) {
      throw error instanceof Refusal ? new Refusal(`${name}${file ? '_FILE' : ''}: ${error.message}`) : error;
    }
  };
}

export function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || +text < 1 || +text > 65535) throw new Refusal('Use a number from 1 to 65535.');
  return Number(text);
}

export function parseHost(text: string): string {
  const host = text.replace(/^\[(.*)\]$/, '$1');
  if (!isIP(host) && !/^[a-z][\w.-]*$/i.test(host)) {
    throw new Refusal('Use an address to listen on, like 127.0.0.1, or 0.0.0.0 for every network.');
  }
  return host;
}

export function parseIssuer(text: string): string {
  const url = /^https?:\/\//i.test(text) ? URL.parse(text) : null;
  if (!url || url.href !== `${url.origin}/`) {
    throw new Refusal('Use the address that members open, with no path, like https://id.example.org.');
  }
  if (url.protocol === 'http:' && !LOOPBACK_HOSTS.includes(url.hostname)) {
    throw new Refusal(`Only localhost may use http. Use https://${url.host}, behind a proxy that ends TLS.`);
  }
  return url.origin;
}

export function parseNetworks(text: string): string[] {
  return parseList(text).map((network) => {
    const [address = '', bits = '1', ...more] = network.split('/');
    const longest = isIP(address) === 4 ? 32 : 128;
    if (!isIP(address) || more.length || !/^\d+$/.test(bits) || +bits < 1 || +bits > longest) {
      throw new Refusal(`"${network}" is not an address or a range. Write them like 127.0.0.1, 10.0.0.0/8.`);
    }
    return network;
  });
}

export const MIN_SECRET_KEY_LENGTH = 32;

function parseSecretKey(text: string): string {
  if (text.length < MIN_SECRET_KEY_LENGTH)
    throw new Refusal('Use at least 32 random characters, such as from `openssl rand -hex 32`.');
  return text;
}

function parseSender(text: string): { name?: string; address: string } {
  const [, name, address] =
    /^"?([^<>]*?)"?\s*<(.+)>$/.exec(text.replace(/^['“‘](.*)['”’](?=\s*<)/, '"$1"')) ?? [];
  return { name: parseLine(name, 100) ?? undefined, address: parseEmail(address ?? text) };
}

function parseRotation(text: string): number {
  if (/^(never|off)$/i.test(text)) return Infinity;
  // New keys are published a day before use.
  return parseDuration(text, 3650 * DAY, 2 * DAY);
}

function parseSwitch(text: string): boolean {
  if (!/^(true|yes|on|1|false|no|off|0)$/i.test(text)) throw new Refusal('Use true or false.');
  return /^(true|yes|on|1)$/i.test(text);
}

function parseCertHeader(text: string, trustedProxies: string[]): string {
  if (!/^[a-z][\w-]*$/i.test(text)) throw new Refusal('Use the name of a header, like X-Client-Cert.');
  if (!trustedProxies.length) throw new Refusal('Set TRUSTED_PROXIES too: only they may send it.');
  return text;
}

/** Node takes a zone that it does not know for UTC, and says nothing. */
export function parseTimeZone(text: string): string {
  // The system's own forms, such as :/etc/localtime and UTC0.
  if (/^[:/]|^[A-Z]{3,5}[+-]?\d/.test(text)) return text;
  try {
    const { timeZone } = new Intl.DateTimeFormat('en', { timeZone: text }).resolvedOptions();
    if (!/^[+-]/.test(timeZone)) return timeZone;
  } catch {
    // Refused below, like an offset, which Intl knows and TZ does not.
  }
  throw new Refusal('Use the name of a time zone, like Europe/London.');
}

function parseAudience(text: string): string {
  if (!/^[!-~]{1,200}$/.test(text)) throw new Refusal('Use one word or URL, like hackspace.');
  return text;
}

export function readConfig(env: Environment): Config {
  const setting = settingsFrom(env);
  const duration = (name: string, usual: string, longest?: number, shortest?: number): number =>
    setting(name, (text) => parseDuration(text, longest, shortest)) ?? parseDuration(usual);
  // Nobody means months for these, so 20M is 20 minutes.
  const shortDuration = (name: string, usual: string): number =>
    setting(name, (text) => parseDuration(text.toLowerCase())) ?? parseDuration(usual);

  const port = setting('PORT', parsePort) ?? 3000;
  const issuer = setting('ISSUER', parseIssuer) ?? parseIssuer(`http://localhost:${port}`);
  const { hostname } = new URL(issuer);
  const local = LOOPBACK_HOSTS.includes(hostname);
  const siteName = setting('SITE_NAME', (text) => parseLine(text, 60)) ?? 'Hackspace Portal';
  const trustedProxies = setting('TRUSTED_PROXIES', parseNetworks) ?? [];
  const metricsPort = setting('METRICS_PORT', parsePort);
  if (metricsPort === port && (env.METRICS_HOST || '127.0.0.1') === (env.HOST || '127.0.0.1'))
    throw new Refusal('METRICS_PORT: It is the same as PORT. Choose another, like 9464.');
  const sender = setting('MAIL_FROM', parseSender);
  const smtpUrl = setting('SMTP_URL', parseSmtpUrl);
  if (!local && !smtpUrl) {
    throw new Refusal(
      'SMTP_URL: Members cannot sign in without mail. Set it like smtp://user:password@mail.example.org:587.',
    );
  }

  return {
    issuer,
    local,
    port,
    host: setting('HOST', parseHost) ?? (hostname === '[::1]' ? '::1' : '127.0.0.1'),
    dataDir: setting('DATA_DIR', parseDataDir) ?? resolve('data'),
    databaseUrl: setting('DATABASE_URL', parseDatabaseUrl),
    secretKey: setting('SECRET_KEY', parseSecretKey),
    previousSecretKey: setting('PREVIOUS_SECRET_KEY', parseSecretKey),
    keyRotation: setting('KEY_ROTATION', parseRotation) ?? 90 * DAY,
    metrics: metricsPort
      ? { host: setting('METRICS_HOST', parseHost) ?? '127.0.0.1', port: metricsPort }
      : undefined,
    smtpUrl,
    smtpAllowCleartext: setting('SMTP_ALLOW_CLEARTEXT', parseSwitch) ?? false,
    mailFrom: {
      name: sender?.name ?? siteName,
      address: sender?.address ?? `portal@${local ? 'localhost' : hostname}`,
    },
    siteName,
    defaultLanguage: setting('DEFAULT_LANGUAGE', String) ?? 'en',
    trustedProxies,
    clientCertHeader: setting('CLIENT_CERT_HEADER', (text) => parseCertHeader(text, trustedProxies)),
    dynamicRegistration: setting('DYNAMIC_REGISTRATION', parseSwitch) ?? false,
    accessTokenAudience: setting('ACCESS_TOKEN_AUDIENCE', parseAudience) ?? 'hackspace',
    accessTokenTtl: duration('ACCESS_TOKEN_TTL', '1h', MAX_TOKEN_TTL),
    sessionTtl: duration('SESSION_TTL', '30d'),
    recentAuthWindow: shortDuration('RECENT_AUTH_WINDOW', '20m'),
    keyfobIdle: shortDuration('KEYFOB_IDLE', '20m'),
    auditRetention: duration('AUDIT_RETENTION', '365d', 3650 * DAY, DAY),
    tapRetention: duration('TAP_RETENTION', '90d', 3650 * DAY, DAY),
    logLevel:
      setting('LOG_LEVEL', (text) => oneOf(['debug', 'info', 'warn', 'error', 'silent'], text)) ??
      (local ? 'warn' : 'info'),
  };
}
