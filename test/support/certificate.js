import { execFileSync } from 'node:child_process';

function selfSign(keyFile) {
  const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${keyFile} -subj /CN=test -days 1`;
  return execFileSync('openssl', args.split(' '), { encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] });
}

/** A new self-signed certificate, as PEM. */
export const newCertificate = () => selfSign('/dev/null');

/** The same, after its private key. */
export const newKeyAndCertificate = () => selfSign('-');
