// Awkward values, and requests made of them.
import { request } from 'node:http';
import fc from 'fast-check';

const DEEP = `${'['.repeat(3000)}${']'.repeat(3000)}`;

export const nasty = fc.oneof(
  fc.constantFrom(
    '',
    ' ',
    '\0',
    '\ud800',
    '%',
    '%ff',
    '-1',
    '1e999',
    '9'.repeat(30),
    'x'.repeat(3000),
    '__proto__',
    'constructor',
    "'; --",
    '\r\nX: y',
    '//evil.test',
    '/\\evil.test',
  ),
  fc.constantFrom(
    '{}',
    '[]',
    'null',
    '[null]',
    '{"a":"\\u0000"}',
    '{"id":"a","response":null}',
    '{"id_token":{"acr":{"values":[{}]},"sub":5}}',
    '[{"type":"charge"}]',
    DEEP,
  ),
  fc.constantFrom(
    'e30.e30.',
    'e30.bnVsbA.x',
    'a.b.c',
    'jwt~a~b~c',
    '0000-00-00',
    '2026-02-30',
    'a@example.org',
    'member',
    'true',
    'gold',
    `${'0'.repeat(32)}:${'0'.repeat(64)}`,
  ),
  fc.string({ unit: 'binary', maxLength: 20 }),
  fc.json({ maxDepth: 3 }),
);

export const malformation = (names) =>
  fc.record({
    fields: fc.array(fc.tuple(fc.constantFrom(...names), nasty), { maxLength: 6 }),
    everything: fc.option(nasty, { freq: 2 }),
    segment: fc.option(nasty, { freq: 2 }),
    repeat: fc.boolean(),
    body: fc.constantFrom(
      ...Array(8).fill('as usual'),
      'bad UTF-8',
      'oversized',
      'deep JSON',
      'broken multipart',
      'wrong type',
    ),
    header: fc.option(
      fc.tuple(
        fc.constantFrom(
          'cookie',
          'authorization',
          'dpop',
          'origin',
          'accept',
          'user-agent',
          'x-forwarded-for',
          'x-client-cert',
          'content-encoding',
        ),
        nasty,
      ),
      { freq: 2 },
    ),
  });

const encode = (text) => encodeURIComponent(text.toWellFormed());
const asForm = (pairs) =>
  pairs.map(([name, value]) => `${name}=${/^%\w*$/.test(value) ? value : encode(String(value))}`).join('&');

/** Resolves to the status. */
export function sendMalformed(
  base,
  { method, path, usual, json, headers },
  { fields, everything, segment, repeat, body, header },
  names,
) {
  const chosen = new Map([
    ...(everything === null || everything.length > 100 ? [] : names.map((name) => [name, everything])),
    ...Object.entries(usual),
    ...fields,
  ]);
  const pairs = [...chosen, ...(repeat ? fields : [])];
  const [payload, type] = {
    'as usual': json
      ? [JSON.stringify({ ...usual, ...Object.fromEntries(fields) }), 'application/json']
      : [asForm(pairs)],
    'bad UTF-8': [Buffer.concat([Buffer.from(`${asForm(pairs)}&name=`), Buffer.from([0xc3, 0x28, 0xff])])],
    oversized: [`${asForm(pairs)}&x=${'x'.repeat(60_000)}`],
    'deep JSON': [DEEP, 'application/json'],
    'broken multipart': [
      '--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\ncut',
      'multipart/form-data; boundary=b',
    ],
    'wrong type': [asForm(pairs), 'text/plain; charset=bogus'],
  }[body];
  const target =
    path.replace(/\{([^}]*)\}/g, (_, good) => (segment ? encode(segment) : good)) +
    (method === 'GET' ? `?${asForm(pairs)}` : '');
  const odd = header && {
    [header[0]]: `${{ cookie: 'portal_session=', authorization: 'Basic ' }[header[0]] ?? ''}${header[1].replace(/[^ -~\xa0-\xff]/g, '')}`,
  };
  const all = { 'content-type': type ?? 'application/x-www-form-urlencoded', ...headers, ...odd };
  return new Promise((resolve, reject) => {
    const sent = request(
      base,
      { method, path: target, headers: all, agent: false, maxHeaderSize: 2 ** 16 },
      (response) => response.resume().on('end', () => resolve(response.statusCode)),
    );
    // A server that has refused a large request may hang up before it is all sent.
    sent.on('error', (error) =>
      target.length > 15_000 || body === 'oversized' ? resolve(413) : reject(error),
    );
    sent.end(method === 'GET' ? undefined : payload);
  });
}
