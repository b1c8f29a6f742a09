// Text from a refused request: what may be kept of it, and how a URI differs from a registered one.

const MAX_KEPT = 300;
const MAX_READ = 2000;
const HIDDEN = '***';

/** As long as our secrets and tokens, in case one was pasted into the wrong setting. */
const LIKE_A_SECRET = /[\w-]{40,}/g;

/** Short, plain ASCII, so that look-alike letters show, and without the parts that could hold a secret. */
export function safeToKeep(text: string): string {
  const safe = text
    .slice(0, MAX_READ)
    .replace(/(^|\/\/|%2F%2F)[^/?#]*(@|%40)/gi, `$1${HIDDEN}@`)
    .replace(/(#|%23|%3F).+/is, `$1${HIDDEN}`)
    .replace(/([?;&])([\w.-]{1,30}=)?[^?;&#]+/g, `$1$2${HIDDEN}`)
    .replace(LIKE_A_SECRET, HIDDEN)
    .replace(/[^ -~]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return safe.length > MAX_KEPT ? `${safe.slice(0, MAX_KEPT - 3)}...` : safe;
}

/** Each way in which two URIs can nearly match, with what removes that difference. */
const NEAR_MISSES: [string, (uri: string) => string][] = [
  ['a space', (uri) => uri.replaceAll(' ', '')],
  ['percent-encoding', (uri) => uri.replace(/%3A/gi, ':').replace(/%2F/gi, '/')],
  ['capital letters', (uri) => uri.toLowerCase()],
  ['the part from ? or # on', (uri) => uri.replace(/[?#].*/, '')],
  [
    'http and https (behind a proxy, tell the app its public address)',
    (uri) => uri.replace(/^https:/i, 'http:'),
  ],
  ['"www."', (uri) => uri.replace(/\/\/www\./i, '//')],
  ['localhost and its IP address', (uri) => uri.replace(/\/\/(127\.0\.0\.1|\[::1\])/, '//localhost')],
  ['the port', (uri) => uri.replace(/(\/\/[^/?#]*):\d+(?=[/?#]|$)/, '$1')],
  ['a doubled slash', (uri) => uri.replace(/(?<!:)\/{2,}/g, '/')],
  ['the slash at the end', (uri) => uri.replace(/\/(?=[?#]|$)/, '')],
];

/** In words, how `sent` differs from the nearest of `registered`. Empty if none is near. */
export function nearMiss(sent: string, registered: string[]): string[] {
  const masked = registered.map(safeToKeep);
  if (sent.includes(HIDDEN) && masked.includes(sent)) return [`what is shown as ${HIDDEN}, if at all`];
  const alike = (uri: string, misses: typeof NEAR_MISSES): boolean =>
    new Set([sent, uri].map((text) => misses.reduce((so, [, even]) => even(so), text))).size === 1;
  const allBut = (miss: unknown): typeof NEAR_MISSES => NEAR_MISSES.filter((other) => other !== miss);
  const [nearest = []] = masked
    .filter((uri) => alike(uri, NEAR_MISSES))
    .map((uri) => NEAR_MISSES.filter((miss) => !alike(uri, allBut(miss))).map(([words]) => words))
    .sort((a, b) => a.length - b.length);
  return nearest;
}
