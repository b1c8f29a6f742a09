import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { App, NONE_WORK } from '../support/app.js';
import { newDatabase, scratchFolder, usePortal } from '../support/portal.js';
import { command, commandJson, ROOT, start, startCommand } from '../support/process.js';

describe('the portal command', () => {
  const portal = usePortal();
  const run = (...args) => commandJson(portal.env, ...args);

  it('changes a running portal at once', async () => {
    await run('role', 'add', 'Laser');
    const member = await run(
      'member',
      'add',
      'Laser.User@Example.org',
      '--name',
      'Laser User',
      '--username',
      'laser',
    );
    const { client_id, client_secret } = await run(
      'client',
      'add',
      'cutter',
      '--redirect-uri',
      'https://cutter.test/callback',
      '--role',
      'laser',
    );
    await run('claimset', 'add', 'laser', '{"machines": ["laser"]}', '--client', 'cutter');
    const [app, agent] = [
      await App.connect(portal.issuer, client_id, client_secret),
      await portal.signedIn(member),
    ];
    expect((await app.visit(agent)).status).to.equal(403);

    await run('role', 'grant', 'laser', member.email);
    const tokens = await app.signIn(agent);
    expect(tokens.claims()).to.deep.include({ machines: ['laser'], preferred_username: 'laser' });
    expect(await run('member', 'list'))
      .to.have.nested.property('[0].roles')
      .deep.equal(['member', 'laser']);

    await run('member', 'disable', member.email);
    expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
  });

  it('ends quietly when its reader leaves early, as `head` does', async () => {
    for (const args of [
      ['client', 'add', '--help'],
      ['member', 'list'],
      ['member', 'export'],
    ]) {
      const { child, ended } = startCommand(portal.env, args);
      child.stdout.destroy();
      expect(await ended, args.join(' ')).to.include({ code: 0, stderr: '' });
    }
  });

  it('fails when its output cannot be written', async () => {
    const readOnly = ['-c', '"$@" 1</dev/null', 'sh', process.execPath, join(ROOT, 'src/main.ts')];
    const { code, stderr } = await start('sh', [...readOnly, 'member', 'list', '--json'], { env: portal.env })
      .ended;
    expect(code).to.equal(1);
    expect(stderr).to.match(/^Could not write the output: .*\n$/);
  });

  it('replaces the roles that an app is open to', async () => {
    await run('role', 'add', 'committee');
    const [app, agent] = [await portal.addApp(), await portal.signedIn()];
    const { stdout } = await command(portal.env, 'client', 'edit', app.id, '--role', 'Committee');
    expect([stdout.match(/Open to: +(.*)/)[1], (await app.visit(agent)).status]).to.deep.equal([
      'committee',
      403,
    ]);
  });

  it('reads a time zone in any case, and refuses one that does not exist', async () => {
    const today = async (TZ) => (await command({ ...portal.env, TZ }, 'member', 'list', '--json')).stdout;
    const leaveDate = new Date(Date.now() - 11 * 3600_000).toISOString().slice(0, 10);
    await portal.addMember({ leaveDate });
    expect(await today('pacific/kiritimati'))
      .to.equal(await today('Pacific/Kiritimati'))
      .and.not.equal(await today('Etc/GMT+12'));
    for (const TZ of ['Europe/Londn', '+01:00']) expect(await today(TZ)).to.include('TZ: Use the name');
  });

  it('refuses an empty key file', async () => {
    const env = { DATA_DIR: scratchFolder(), DATABASE_URL: await newDatabase() };
    mkdirSync(env.DATA_DIR);
    writeFileSync(join(env.DATA_DIR, 'secret-key'), '');
    expect((await command(env, 'member', 'list')).stderr).to.include('secret-key is too short');
  });

  for (const [args, message] of [
    [['member', 'add', 'half@example.org', '--role', 'missing'], 'no role called "missing"'],
    [['member', 'enable', 'half@example.org'], 'No member has the address'],
    [
      ['client', 'add', 'x', '--redirect-uri', 'localhost:3000/cb'],
      '--redirect-uri: "localhost:3000/cb" is not a full address',
    ],
    [['client', 'add', 'x', '--min-level', 'platinum'], 'plastic, bronze, silver, gold'],
    [['client', 'add', 'x', '--public', '--grant', 'client_credentials'], 'has no secret'],
    [['member', 'add'], 'missing required argument'],
  ]) {
    it(`refuses \`${args.join(' ')}\` with the reason`, async () => {
      const { code, stdout } = await command(portal.env, ...args, '--json');
      expect(code).to.equal(1);
      expect(JSON.parse(stdout).error).to.include(message);
    });
  }
});
