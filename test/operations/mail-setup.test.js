import { once } from 'node:events';
import { syncBuiltinESMExports } from 'node:module';
import { createServer } from 'node:net';
import os from 'node:os';
import { expect } from 'chai';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { MailTransport } from '../../adapters/mail-transport.ts';
import { checkMail } from '../../src/cli/doctor/mail.ts';
import { readConfig } from '../../src/config/index.ts';
import { Mailbox } from '../support/mailbox.js';
import { newDatabase } from '../support/portal.js';
import { serve } from '../support/process.js';
import { until } from '../support/wait.js';

describe('setting mail up', () => {
  let mailbox;
  const start = async (options) => (mailbox = await new Mailbox().start(options));
  const send = (env) =>
    new MailTransport(readConfig(env), () => {}).send({
      to: 'ada@example.org',
      subject: 'Hello',
      paragraphs: ['Hello'],
    });
  const doctor = async (SMTP_URL) => (await checkMail(readConfig({ SMTP_URL }))).join();
  afterEach(() => mailbox.stop());

  it("greets with the issuer's host when the machine's name has no dot", async () => {
    const names = [];
    await start({ onMailFrom: (_, session, done) => done(void names.push(session.hostNameAppearsAs)) });
    const { hostname } = os;
    os.hostname = () => 'pi';
    syncBuiltinESMExports();
    try {
      for (const query of ['', '?name=other.example.org'])
        await send({ ISSUER: 'https://id.example.org', SMTP_URL: mailbox.url + query });
    } finally {
      os.hostname = hostname;
      syncBuiltinESMExports();
    }
    expect(names).to.deep.equal(['id.example.org', 'other.example.org']);
  });

  it('takes a self-signed certificate only on this machine', async () => {
    await start({ disabledCommands: [] });
    await send({ SMTP_URL: mailbox.url });
    expect(mailbox.unread).to.have.length(1);
    // 0.0.0.0 reaches this test's own server, but is not written as a loopback address.
    expect(await doctor(`smtp://0.0.0.0:${mailbox.port}`)).to.match(/^fail.*NODE_EXTRA_CA_CERTS/);
  });

  it('says to use smtp:// on a STARTTLS port', async () => {
    await start({ disabledCommands: [] });
    expect(await doctor(mailbox.url.replace('smtp', 'smtps'))).to.match(/^fail(?!.*SSL).*Use smtp:\/\//);
  });

  it('says to use smtps:// on a TLS port', async () => {
    await start({ secure: true });
    expect(await doctor(`${mailbox.url}?greetingTimeout=100`)).to.match(/^fail.*use smtps:\/\//);
  });

  it('leaves no connection open with ?pool=true', async () => {
    await start();
    await send({ SMTP_URL: `${mailbox.url}?pool=true` });
    await until(() => mailbox.server.connections.size === 0, 'the connection to close');
    expect(mailbox.unread).to.have.length(1);
  });

  it('starts with a wrong password, and warns of it', async () => {
    await start({ allowInsecureAuth: true, onAuth: (_, __, done) => done(new Error('No')) });
    const SMTP_URL = mailbox.url.replace('//', '//portal:hunter2@');
    const server = await serve({ SMTP_URL, PORT: await freePort(), DATABASE_URL: await newDatabase() });
    await until(() => server.stderr.includes('SMTP_URL'), 'a warning').finally(() => server.stop());
    expect(server.stderr)
      .to.match(/^Warning: SMTP_URL: .*Check the user and the password/m)
      .and.not.include('hunter2');
  });

  it('starts and stops while the mail server says nothing', async () => {
    const silent = createServer((socket) => socket.resume().on('error', () => {}));
    await once(silent.listen(0, '127.0.0.1'), 'listening');
    mailbox = { stop: () => silent.close() };
    const [connected, SMTP_URL] = [once(silent, 'connection'), `smtp://127.0.0.1:${silent.address().port}`];
    const server = await serve({ SMTP_URL, PORT: await freePort(), DATABASE_URL: await newDatabase() });
    await connected;
    expect(await server.stop()).to.include({ code: 0, stderr: '' });
  });
});
