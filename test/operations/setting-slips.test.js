import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { readConfig } from '../../src/config/index.ts';
import { SETTING_NAMES } from '../../src/config/names.ts';
import { configWarnings, environmentWarnings, servingWarnings } from '../../src/config/warnings.ts';
import { readEnvFile } from '../../src/config/env-file.ts';
import { readStationSettings } from '../../src/keyfob-station/settings.ts';
import { newDatabase, scratchFolder, usePortal } from '../support/portal.js';
import { command, ROOT, startCommand } from '../support/process.js';

function fileWith(content, name = 'secret') {
  const folder = scratchFolder();
  mkdirSync(folder);
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

function read(content) {
  const warnings = [];
  const env = readEnvFile(fileWith(content, '.env'), (warning) => warnings.push(warning));
  return { env, said: warnings.join('\n') };
}

const KEY = 'hunter2-'.repeat(4);
const STATION = { ISSUER: 'http://localhost:3000', STATION_CLIENT_ID: 'station' };

describe('secrets in files', () => {
  it('reads each, as editors save it', () => {
    const [databaseUrl, smtpUrl] = ['postgres://a:b@localhost/c', 'smtp://a:b@localhost'];
    const config = readConfig({
      SECRET_KEY_FILE: fileWith(`${KEY}\n`),
      PREVIOUS_SECRET_KEY_FILE: fileWith(Buffer.from(`\ufeff${KEY}2\r\n`, 'utf16le')),
      DATABASE_URL_FILE: fileWith(`\ufeff${databaseUrl}\r\n`),
      SMTP_URL_FILE: fileWith(smtpUrl),
    });
    expect(config).to.include({ secretKey: KEY, previousSecretKey: `${KEY}2`, databaseUrl, smtpUrl });
    expect(
      readStationSettings({ ...STATION, STATION_CLIENT_SECRET_FILE: fileWith(KEY) }).clientSecret,
    ).to.equal(KEY);
  });

  it('refuses both forms, and a file that is of no use, without repeating a secret', () => {
    expect(() => readConfig({ SECRET_KEY: KEY, SECRET_KEY_FILE: fileWith(KEY) })).to.throw('Remove one');
    for (const [path, cause] of [
      [KEY, 'no file'],
      [ROOT, 'not a file'],
      [fileWith('\n'), 'empty'],
      [fileWith(`${KEY}\n${KEY}`), 'one line'],
      [fileWith('hunter2'), 'at least 32'],
      [fileWith(KEY.repeat(3000)), '64 kB'],
    ])
      expect(() => readConfig({ SECRET_KEY_FILE: path })).to.throw(
        new RegExp(`^SECRET_KEY_FILE: (?!.*hunter2).*${cause}`),
      );
  });

  it('warns of the data that they leave unused', () => {
    const DATA_DIR = join(fileWith(KEY, 'secret-key'), '..');
    mkdirSync(join(DATA_DIR, 'postgres'));
    const env = {
      DATA_DIR,
      SECRET_KEY_FILE: fileWith(`${KEY}2`),
      DATABASE_URL_FILE: fileWith('postgres://localhost/a'),
    };
    expect([...configWarnings(readConfig(env), env)].join()).to.match(
      /embedded database .* not used.*PREVIOUS_SECRET_KEY_FILE/,
    );
  });
});

describe('slips in settings', () => {
  it('knows the name of every setting that is read', () => {
    const asked = new Set(['TZ']);
    const values = { ...STATION, STATION_CLIENT_SECRET: KEY, METRICS_PORT: '9464' };
    const env = new Proxy(values, { get: (_, name) => asked.add(name) && values[name] });
    readConfig(env);
    readStationSettings(env);
    expect([...asked]).to.have.members(SETTING_NAMES);
  });

  for (const [line, warning] of [
    ['DATABSE_URL=hunter2', 'line 1: DATABSE_URL is not a setting.*mean DATABASE_URL'],
    ['PROT=1', 'mean PORT'],
    ['SMTP_PASSWORD=hunter2', 'mean SMTP_URL'],
    ['BASE_URL=x', 'mean ISSUER'],
    ['TRUSTED_PROXY=x', 'mean TRUSTED_PROXIES'],
    ['NODE_EXTRA_CA_CERTS=x', 'set it in the environment'],
    ['hunter2Abc9=', 'this is not a setting'],
    ['SITE_NAME=Room #4 Makers', 'SITE_NAME is cut at the #'],
    ['SECRET_KEY=#hunter2', 'SECRET_KEY is cut'],
    ['PORT=1\nport=2', 'line 2: PORT is set twice'],
    ['SMTP_URL=smtp://a:${hunter2}@localhost', 'not filled in'],
  ]) {
    it(`warns of ${JSON.stringify(line)}`, () => {
      expect(read(line).said)
        .to.match(new RegExp(warning))
        .and.not.match(/hunter2/i);
    });
  }

  it('takes comments, quotes and a # inside a word quietly', () => {
    expect(
      read('PORT=4000 #web\nSITE_NAME="Room #4" # ours\nHOST=a#b c # note\nTZ=\nISSUER= # none'),
    ).to.deep.equal({
      env: { PORT: '4000', SITE_NAME: 'Room #4', HOST: 'a#b c', TZ: '', ISSUER: '' },
      said: '',
    });
  });

  it('keeps a # in the first word, and warns where one in a later word cuts the value', () => {
    expect(read(`SECRET_KEY=${KEY}=#abc`)).to.deep.equal({ env: { SECRET_KEY: `${KEY}=#abc` }, said: '' });
    for (const [name, kept, rest] of [
      ['SECRET_KEY', `${KEY} x`, '#abc'],
      ['SITE_NAME', 'My Space', '# comment'],
    ]) {
      const { env, said } = read(`${name}=${kept}${rest}`);
      expect(env).to.deep.equal({ [name]: kept });
      expect(said).to.include(`${name} is cut at the #`).and.not.include(kept);
    }
  });

  it('takes a sender however it is quoted', () => {
    for (const form of ['"A B" <@>', "'A B' <@>", '“A B” <@>', '"A B <@>"', 'A B <@>', '"A B" <@> # us']) {
      const { env } = read(`MAIL_FROM=${form.replace('@', 'a@example.org')}`);
      expect(readConfig(env).mailFrom, form).to.deep.equal({ name: 'A B', address: 'a@example.org' });
    }
  });

  it('is quiet about the rest of the environment, but for a near miss', () => {
    const env = { HOSTNAME: 'a', HOME: 'a', PGHOST: 'a', POST: 'a', XDG_DATA_DIRS: 'a', DATABASE_URI: 'a' };
    expect([...environmentWarnings(env, env)].join()).to.match(/^DATABASE_URI [^?]* DATABASE_URL\?$/);
  });

  it('warns of a live portal that trusts no proxy', () => {
    const env = { ISSUER: 'https://id.example.org', SMTP_URL: 'smtp://localhost' };
    expect([...servingWarnings(readConfig(env))].join()).to.match(/^TRUSTED_PROXIES: /);
    expect([...servingWarnings(readConfig({ ...env, TRUSTED_PROXIES: '::1' }))]).to.deep.equal([]);
  });

  it('refuses a password that would be taken for part of the address', () => {
    for (const password of ['/hunter2', '12/hunter2=', '12?hunter2', 'a@b/hunter2', 'hunter2/a'])
      for (const [name, scheme] of Object.entries({ SMTP_URL: 'smtp', DATABASE_URL: 'postgres' }))
        expect(() => readConfig({ [name]: `${scheme}://user:${password}@localhost` })).to.throw(
          /^(?!.*hunter2).*%2F/,
        );
    const databaseUrl = 'postgres://localhost:5432/portal?user=a@b';
    expect(readConfig({ DATABASE_URL: databaseUrl })).to.include({ databaseUrl });
  });

  it('takes ~ for the home folder', () => {
    expect(readConfig({ DATA_DIR: '~/portal-data' }).dataDir).to.equal(join(homedir(), 'portal-data'));
  });

  it('keeps to a folder that is called ~, and has a doctor that lists every slip', async () => {
    const cwd = join(
      fileWith(
        `DATA_DIR=~/kept\nSITE_NAM=x\nPORT=${await freePort()}\nDATABASE_URL=${await newDatabase()}`,
        '.env',
      ),
      '..',
    );
    mkdirSync(join(cwd, '~/kept'), { recursive: true });
    const { stdout } = await startCommand({}, ['doctor'], cwd).ended;
    expect(stdout).to.match(/^warn +settings .*mean SITE_NAME\?\n +DATA_DIR: Using .*\/~\/kept/);
  });

  it('prints its version', async () => {
    const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json')));
    expect(await command({}, '--version')).to.include({ code: 0, stdout: `${version}\n` });
  });

  it("shows npm's errors in every install that we run or document", () => {
    for (const file of [
      'deploy/Dockerfile',
      'docs/deploying.md',
      'bench/servers.js',
      'scripts/build.js',
      'scripts/install-if-missing.js',
    ]) {
      const installs = readFileSync(join(ROOT, file), 'utf8').match(/npm[ ',[]+(ci|install|pack)\b.*/g);
      for (const install of installs) expect(install, file).to.include('--loglevel=error');
    }
  });
});

describe('X-Forwarded-For', () => {
  const portal = usePortal({ TRUSTED_PROXIES: '127.0.0.1, 10.0.0.0/8' });
  for (const [header, ip, forwarded = 'trusted'] of [
    ['198.51.100.7:56789', '198.51.100.7'],
    ['[2001:db8::7]:56789', '2001:db8::7'],
    ['[2001:db8::7]', '2001:db8::7'],
    ['2001:db8::7:80', '2001:db8::7:80'],
    ['203.0.113.1, 198.51.100.7:1, 10.0.0.2:443', '198.51.100.7'],
    ['203.0.113.1, unknown', '127.0.0.1', 'unreadable'],
  ]) {
    it(`takes "${header}" for ${ip}`, async () => {
      const response = await fetch(`${portal.address}/healthz/proxy`, {
        headers: { 'x-forwarded-for': header },
      });
      expect(await response.json()).to.include({ ip, forwarded });
    });
  }
});
