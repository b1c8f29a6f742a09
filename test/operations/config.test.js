import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { readConfig } from '../../src/config/index.ts';
import { readEnvFile } from '../../src/config/env-file.ts';
import { CLIENT_FIELDS } from '../../src/systems/apps/client-settings.ts';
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
    ['AUDIT_RETENTION', '23h'],
    ['KEY_ROTATION', '1d'],
    ['SMTP_ALLOW_CLEARTEXT', 'maybe'],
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

  it('refuses minutes where months could be meant, and says what to write', () => {
    for (const name of ['AUDIT_RETENTION', 'KEY_ROTATION', 'SESSION_TTL']) {
      expect(() => readConfig({ [name]: '12M' })).to.throw(new RegExp(`^${name}: .*months.*365d`));
    }
    for (const name of ['AUDIT_RETENTION', 'KEY_ROTATION']) {
      expect(() => readConfig({ [name]: '12 m' })).to.throw(new RegExp(`^${name}: .*months.*365d`));
    }
    expect(() => CLIENT_FIELDS.refreshTokenTtl.parse('6M')).to.throw('months');
  });

  it('takes minutes where nothing else could be meant', () => {
    const env = {
      RECENT_AUTH_WINDOW: '20M',
      KEYFOB_IDLE: '5M',
      ACCESS_TOKEN_TTL: '10M',
      SESSION_TTL: '30MIN',
    };
    expect(readConfig({ ...env, AUDIT_RETENTION: '24H' })).to.include({
      recentAuthWindow: 1_200_000,
      keyfobIdle: 300_000,
      accessTokenTtl: 600_000,
      sessionTtl: 1_800_000,
      auditRetention: 86_400_000,
    });
    expect(CLIENT_FIELDS.idTokenTtl.parse('10M')).to.equal(600_000);
    expect(CLIENT_FIELDS.refreshTokenTtl.parse('30m')).to.equal(1_800_000);
  });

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
