// The package as others get it. Run with `npm run test:package`; it needs the npm registry.
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { Agent } from '../support/agent.js';
import { App } from '../support/app.js';
import { enrolPasskey, enrolTotp } from '../support/factors.js';
import { scratchFolder } from '../support/portal.js';
import { ROOT, start } from '../support/process.js';

// The host's own Node, not the one that this checkout installs.
const PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes('node_modules'))
  .join(delimiter);
const hostEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|lifecycle|config_(local_prefix|allow_scripts))/.test(name),
    ),
  ),
  PATH,
};

async function run(cwd, program, ...args) {
  const { code, stdout, stderr } = await start(program, args, { cwd, env: hostEnv }).ended;
  expect(code, `${program} ${args.join(' ')}: ${stderr}`).to.equal(0);
  return stdout;
}

async function expectWholeSignIn(source) {
  const [cwd, port] = [scratchFolder(), await freePort()];
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{}');
  writeFileSync(join(cwd, '.env'), `PORT=${port}\n`);
  await run(cwd, 'npm', 'install', '--no-audit', '--allow-git=all', source);
  expect(existsSync(join(cwd, 'node_modules/typescript'))).to.equal(false);

  const bin = join(cwd, 'node_modules/.bin/portal');
  const portal = async (...args) =>
    JSON.parse((await start(bin, [...args, '--json'], { cwd, env: { PATH } }).ended).stdout);
  const server = start(bin, ['serve'], { cwd, env: { PATH } });
  try {
    await server.prints(/is ready at/);
    writeFileSync(
      join(cwd, 'members.csv'),
      Buffer.from('email;name;fob\nzoe@example.org;Zo\xeb O\x92Brien;1EA68671\n', 'latin1'),
    );
    await portal('member', 'import', 'members.csv');
    const { client_secret, issuer } = await portal(
      'client',
      'add',
      'app',
      '--redirect-uri',
      'https://app.test/callback',
      '--role',
      'member',
    );
    const [app, agent] = [await App.connect(issuer, 'app', client_secret), new Agent(issuer)];
    const first = await app.visit(agent);
    await first.press('Email me a link', { email: 'zoe@example.org' });
    const [link] = await server.prints(/http\S+\/link\/\S+/);
    const tokens = await first.exchange(await (await agent.get(link)).press('Approve'));
    expect((await app.userinfo(tokens)).name).to.equal('Zoë O’Brien');

    // These load more code and files, which the host's Node may not manage.
    const door = await portal('client', 'add', 'door', '--protocol', 'controller', '--role', 'member');
    const headers = { authorization: `Basic ${btoa(`door:${door.client_secret}`)}` };
    expect(await (await fetch(`${issuer}/api/v1/access/list?format=text`, { headers })).text()).to.equal(
      '1EA68671\n',
    );
    const card = (await agent.send('/account/card', { show: 'name' })).find('#card');
    const checked = await fetch(`${issuer}/card?card=${card}`, { headers: { 'accept-language': 'de' } });
    expect(await checked.text())
      .to.include('Zoë')
      .and.include('<html lang="de">');

    await enrolPasskey(agent);
    await enrolTotp({ clock: Date }, agent);
    expect((await app.signIn(agent)).claims().amr).to.have.members(['email', 'otp', 'pop', 'mfa']);
    expect((await portal('backup', 'saved')).rows.members).to.equal(1);
  } finally {
    expect((await server.stop()).code).to.equal(0);
  }
}

describe('installed outside the checkout, it serves a whole sign-in', () => {
  it('from the npm pack tarball', async () => {
    const folder = scratchFolder();
    mkdirSync(folder);
    await run(ROOT, 'npm', 'pack', '--pack-destination', folder);
    await expectWholeSignIn(join(folder, readdirSync(folder)[0]));
  });

  it('from a git URL, at the last commit', () =>
    expectWholeSignIn(`git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`));
});
