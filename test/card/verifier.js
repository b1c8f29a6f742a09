// A verifier written from RFC 9901, section 7.1, which shares no code with the portal's library.
import { createHash } from 'node:crypto';
import { createLocalJWKSet, jwtVerify } from 'jose';

const getJson = async (url) => (await fetch(url)).json();

/** Returns the header, the processed claims, and the digests that no disclosure accounts for. */
export async function verifySdJwt(text, issuer, currentDate) {
  const metadata = await getJson(`${issuer}/.well-known/jwt-vc-issuer`);
  if (metadata.issuer !== issuer) throw new Error('The metadata is of another issuer.');
  const keys = createLocalJWKSet(metadata.jwks ?? (await getJson(metadata.jwks_uri)));

  const [jwt, ...disclosures] = text.split('~');
  if (disclosures.pop() !== '') throw new Error('Without key binding, it must end in a tilde.');
  const { payload, protectedHeader } = await jwtVerify(jwt, keys, { issuer, typ: 'dc+sd-jwt', currentDate });
  const { _sd_alg: algorithm = 'sha-256', ...signed } = payload;
  if (algorithm !== 'sha-256') throw new Error('Unknown hash algorithm.');

  const unused = new Map(
    disclosures.map((one) => [
      createHash('sha256').update(one, 'ascii').digest('base64url'),
      JSON.parse(Buffer.from(one, 'base64url')),
    ]),
  );
  const [seen, undisclosed] = [new Set(), []];
  function take(digest, length) {
    if (seen.has(digest)) throw new Error('A digest is used twice.');
    seen.add(digest);
    const disclosure = unused.get(digest);
    if (!unused.delete(digest)) undisclosed.push(digest);
    else if (disclosure.length !== length) throw new Error('A disclosure is of the wrong kind.');
    return disclosure ? [disclosure] : [];
  }
  function open(value) {
    if (Array.isArray(value))
      return value
        .flatMap((item) => (item?.['...'] ? take(item['...'], 2).map(([, shown]) => shown) : [item]))
        .map(open);
    if (value === null || typeof value !== 'object') return value;
    const { _sd: digests = [], ...claims } = value;
    for (const [, name, shown] of digests.flatMap((digest) => take(digest, 3))) {
      if (name in claims || ['_sd', '...'].includes(name)) throw new Error('A claim name is not allowed.');
      claims[name] = shown;
    }
    return Object.fromEntries(Object.entries(claims).map(([name, inner]) => [name, open(inner)]));
  }
  const claims = open(signed);
  if (unused.size) throw new Error('A disclosure is not in the signed part.');
  return { header: protectedHeader, claims, undisclosed };
}
