import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { Agent } from '../support/agent.js';
import { scratchFolder } from '../support/portal.js';
import { command, commandJson, postgresPid, ROOT, serve, start } from '../support/process.js';
import { times } from '../support/wait.js';

describe('a portal with no settings', () => {
  let env, agent, server;
  const postgresRuns = () => existsSync(join(env.DATA_DIR, 'postgres/data/postmaster.pid'));
  before(async () => {
    env = { PORT: String(await freePort()), DATA_DIR: scratchFolder() };
    agent = new Agent(`http://localhost:${env.PORT}`);
  });
  afterEach(() => server?.stop());

  it('lets simultaneous commands share one new Postgres, and stops it after the last', async () => {
    await times(3, (n) => commandJson(env, 'member', 'add', `member${n}@example.org`));
    expect(await commandJson(env, 'member', 'list')).to.have.length(3);
    expect(postgresRuns()).to.equal(false);
  });

  it('prints a setup link and mail links, stops cleanly, and keeps everything', async () => {
    server = await serve(env);
    const [link] = await server.prints(/http\S+\/setup\/\S+/);
    await (await agent.get(link)).press('Create admin and sign in', { email: 'admin@example.org' });
    const other = new Agent(agent.base);
    await (await other.get('/login')).press('Email me a link', { email: 'member0@example.org' });
    const [mailed] = await server.prints(/http\S+\/link\/\S+/);
    expect(readdirSync(join(env.DATA_DIR, 'mail'))[0]).to.match(/\.eml$/);
    const keys = (await agent.get('/jwks')).body;
    expect((await server.stop()).code).to.equal(0);
    expect(postgresRuns()).to.equal(false);

    server = await serve(env);
    expect(server.stdout).to.not.include('/setup/');
    expect((await agent.get('/')).title).to.equal('Your apps');
    expect((await (await other.get(mailed)).press('Approve')).title).to.equal('Your apps');
    expect((await agent.get('/jwks')).body).to.equal(keys);
  });

  it('adopts the Postgres that a killed portal left running', async () => {
    await (await serve(env)).stop('SIGKILL');
    const pid = postgresPid(env.DATA_DIR);
    server = await serve(env);
    expect(postgresPid(env.DATA_DIR)).to.equal(pid);
    await server.stop();
    expect(postgresRuns()).to.equal(false);
  });

  it('stops at a bad setting or a port in use, naming it', async () => {
    expect((await command({ ...env, SESSION_TTL: 'soon' }, 'serve')).stderr).to.match(/^SESSION_TTL: .*30d/);
    server = await serve(env);
    expect((await command(env, 'serve')).stderr).to.match(/^PORT: \d+ is in use/);
    expect((await agent.get('/readyz')).status).to.equal(200);
  });

  it('runs the demo', async () => {
    server = start(process.execPath, [join(ROOT, 'examples/demo.ts')]);
    const [, url] = await server.prints(/sample app: +(\S+)/);
    const browser = new Agent(url);
    await (await browser.get('/login')).press('Email me a link', { email: 'admin@example.org' });
    const [link] = await server.prints(/http\S+\/link\/\S+/);
    const app = await (await browser.get(link)).press('Approve');
    expect((await app.press('Call the email API')).find('#result')).to.include('200');
    server.child.stdin.write('1EA68671\n2B44C019\n');
    await server.prints(/OPEN \(allowed\) Demo Trainer/);
    await server.prints(/REFUSE \(no_role\)/);
    expect((await server.stop()).code).to.equal(0);
  });
});
