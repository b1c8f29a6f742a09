import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { readConfig } from '../../src/config.ts';
import { readEnvFile } from '../../src/env-file.ts';
import { scratchFolder } from '../support/portal.js';

function fromFile(content) {
  const folder = scratchFolder();
  mkdirSync(folder);
  writeFileSync(join(folder, '.env'), content);
  return readEnvFile(join(folder, '.env'));
}

describe('settings', () => {
  it('has working defaults', () => {
    expect(readConfig({ PORT: ' 4000 ', SITE_NAME: '' })).to.include({
      issuer: 'http://localhost:4000',
      host: '127.0.0.1',
      local: true,
      accessTokenAudience: 'hackspace',
      recentAuthWindow: 1_200_000,
    });
  });

  for (const [name, value] of [
    ['PORT', 'eighty'],
    ['ISSUER', 'id.example.org'],
    ['ISSUER', 'http://id.example.org'],
    ['ISSUER', 'https://example.org/portal'],
    ['SESSION_TTL', '30'],
    ['ACCESS_TOKEN_TTL', '0s'],
    ['SECRET_KEY', 'hunter2'],
    ['DATABASE_URL', 'mysql://user:hunter2@host/db'],
    ['SMTP_URL', 'smtp://user:hunter2#x@host'],
    ['TRUSTED_PROXIES', '10.0.0.0/99'],
    ['MAIL_FROM', 'the portal'],
  ]) {
    it(`refuses ${name}=${value} by name, without repeating a secret`, () => {
      expect(() => readConfig({ [name]: value })).to.throw(new RegExp(`^${name}: (?!.*hunter2)`));
    });
  }

  it('needs mail outside local mode', () => {
    expect(() => readConfig({ ISSUER: 'https://id.example.org/' })).to.throw(/^SMTP_URL: /);
  });

  it('reads .env as editors save it', () => {
    const text =
      '# comment\r\nexport SITE_NAME = "Café Hack" \r\n\r\nPORT=4000 # note\r\nSECRET_KEY=ab#cd\r\n';
    for (const content of [text, `\ufeff${text}`, Buffer.from(`\ufeff${text}`, 'utf16le')]) {
      expect(fromFile(content)).to.deep.equal({ SITE_NAME: 'Café Hack', PORT: '4000', SECRET_KEY: 'ab#cd' });
    }
  });

  it('names a line of .env that it cannot read', () => {
    expect(() => fromFile(Buffer.from('PORT=1\nSITE_NAME=Café', 'latin1'))).to.throw('line 2 is not UTF-8');
    expect(() => fromFile('PORT=1\nISSUER https://id.example.org')).to.throw('line 2');
    expect(() => fromFile('SITE_NAME="Hack')).to.throw('not closed');
  });
});
