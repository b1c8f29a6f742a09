import { expect } from 'chai';
import { App, NONE_WORK } from '../support/app.js';
import { usePortal } from '../support/portal.js';
import { command, commandJson } from '../support/process.js';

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
