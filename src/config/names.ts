/** Each of these can be given in a file instead, named by NAME_FILE. */
export const SECRET_SETTINGS = [
  'DATABASE_URL',
  'SECRET_KEY',
  'PREVIOUS_SECRET_KEY',
  'SMTP_URL',
  'STATION_CLIENT_SECRET',
];

/** The portal's and the station's, which may share one .env. A test compares it with what they read. */
export const SETTING_NAMES = [
  ...SECRET_SETTINGS.flatMap((name) => [name, `${name}_FILE`]),
  ...`ISSUER PORT HOST DATA_DIR KEY_ROTATION SMTP_ALLOW_CLEARTEXT MAIL_FROM SITE_NAME DEFAULT_LANGUAGE TRUSTED_PROXIES
    CLIENT_CERT_HEADER DYNAMIC_REGISTRATION ACCESS_TOKEN_AUDIENCE ACCESS_TOKEN_TTL SESSION_TTL
    RECENT_AUTH_WINDOW KEYFOB_IDLE AUDIT_RETENTION TAP_RETENTION
    METRICS_PORT METRICS_HOST LOG_LEVEL TZ STATION_CLIENT_ID
    STATION_HOST STATION_PORT STATION_KIOSKS STATION_UID_FORMAT STATION_BYTE_ORDER STATION_UID_BYTES`.split(
    /\s+/,
  ),
];

/** What other programs call our settings. */
const OTHER_NAMES: [RegExp, string][] = [
  [/^(SMTP|E?MAIL)_(FROM|SENDER)|^FROM_/, 'MAIL_FROM'],
  [/^(SMTP|E?MAIL(ER)?)_/, 'SMTP_URL'],
  [/^(DB_|DATABASE|POSTGRES|PG)/, 'DATABASE_URL'],
  [/^((BASE|PUBLIC|APP|SITE|ROOT|ISSUER)_)?URL$|^DOMAIN$/, 'ISSUER'],
  [/^TRUST.*PROX/, 'TRUSTED_PROXIES'],
  [/^((APP|SESSION|COOKIE)_)?SECRET$|^ENCRYPTION_KEY$/, 'SECRET_KEY'],
  [/^TIME_?ZONE$/, 'TZ'],
];

/** Whether this many letters added, dropped, changed or swapped can turn one name into the other. */
function isWithin(slips: number, a: string, b: string): boolean {
  if (a === b) return true;
  if (a[0] === b[0]) return isWithin(slips, a.slice(1), b.slice(1));
  if (!slips) return false;
  const rests = [
    [a.slice(1), b],
    [a, b.slice(1)],
    [a.slice(1), b.slice(1)],
  ];
  if (a[0] === b[1] && a[1] === b[0]) rests.push([a.slice(2), b.slice(2)]);
  return rests.some(([restOfA, restOfB]) => isWithin(slips - 1, restOfA!, restOfB!));
}

export function misspeltSetting(name: string, slips = 1): string | undefined {
  return SETTING_NAMES.find((known) => known.length > 3 * slips && isWithin(slips, name, known));
}

export function likelySetting(name: string): string | undefined {
  return (
    misspeltSetting(name) ??
    misspeltSetting(name, 2) ??
    SETTING_NAMES.find((known) => [`PORTAL_${known}`, `${known}_FILE`].includes(name)) ??
    OTHER_NAMES.find(([pattern]) => pattern.test(name))?.[1]
  );
}
