import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { expect } from 'chai';
import { exportJWK, generateKeyPair } from 'jose';
import * as oidc from 'openid-client';
import { MailTransport } from '../../adapters/mail-transport.ts';
import { checkMail } from '../../src/cli/doctor/mail.ts';
import { readConfig } from '../../src/config/index.ts';
import { goldAgent } from '../support/factors.js';
import { Mailbox } from '../support/mailbox.js';
import { TestPortal, usePortal } from '../support/portal.js';
import { failure, until } from '../support/wait.js';

const mailTo = (to) => ({ to, subject: 'Hello', paragraphs: ['Hello'] });
const answer = (responseCode, text = 'No') => Object.assign(new Error(text), { responseCode });

function drip(stream) {
  const timer = setInterval(() => stream.write(' '), 20);
  stream.on('close', () => clearInterval(timer)).on('error', () => {});
}

describe('mail that meets a bad recipient', () => {
  let portal, asked;
  const refusals = {
    unknown: answer(550, 'No such user'),
    later: answer(451),
    login: answer(530, 'Sign in first'),
    relay: answer(554, 'Relay access denied'),
  };
  const send = (name) => portal.outbox.mail(mailTo(`${name}@example.org`));
  const arrives = (name) => send(name).then(() => portal.mailbox.take(`${name}@example.org`, /Hello/));
  const failures = (count) =>
    until(async () => (await portal.outbox.failures()).length === count).then(() => portal.outbox.failures());

  beforeEach(async () => {
    [portal, asked] = [new TestPortal(), []];
    portal.mailbox = await new Mailbox().start({
      onRcptTo({ address }, _, done) {
        asked.push(address);
        if (!address.startsWith('hangs')) done(refusals[address.split('@')[0]]);
      },
    });
    await portal.start();
  });
  afterEach(() => portal.stop());

  it('does not hold up others, however much is queued for one who hangs', async () => {
    await portal.db.transaction(async () => {
      for (let count = 0; count < 30; count++) await send('hangs');
    });
    await until(() => asked.length >= 3);
    await arrives('ada');
    expect([asked.length, await portal.outbox.failures()]).to.deep.equal([4, []]);
  });

  it('keeps room for new mail while many are being retried', async () => {
    await portal.db.transaction(async () => {
      for (let index = 0; index < 25; index++) await send(`hangs${index}`);
      await portal.db.run('update outbox set attempts = 1');
    });
    await until(() => asked.length >= 10);
    await arrives('ada');
    expect([asked.length, await portal.outbox.failures()]).to.deep.equal([11, []]);
  });

  it('ends an attempt at its deadline, to try again', async () => {
    portal.outbox.deadline = 300;
    await send('hangs');
    expect((await failures(1))[0]).to.include({ lastError: 'Not finished after 0.3 s', expired: false });
  });

  it('goes back in the queue at shutdown', async () => {
    await send('hangs');
    await until(() => asked.length === 1);
    await portal.server.close();
    await portal.start();
    await until(() => asked.length === 2);
    expect(await portal.outbox.failures()).to.deep.equal([]);
  });

  it('is given up after a 5xx about the recipient, and only then', async () => {
    const admin = await goldAgent(portal);
    for (const name of Object.keys(refusals)) await send(name);
    const givenUp = (await failures(4)).filter(({ expired }) => expired);
    expect(givenUp.map(({ recipient }) => recipient)).to.deep.equal(['unknown@example.org']);
    expect((await admin.get('/admin/system')).text).to.match(/unknown@example.org .*No such user given up/);

    await portal.outbox.retryNow();
    const tries = (name) => asked.filter((address) => address.startsWith(name)).length;
    await until(() => ['later', 'login', 'relay'].every((name) => tries(name) > 1));
    expect(tries('unknown')).to.equal(1);
  });
});

describe('the connection to the mail server', () => {
  let mailbox, logins;
  const start = async (options) => {
    logins = [];
    mailbox = await new Mailbox().start({
      allowInsecureAuth: true,
      onAuth({ password }, { secure }, done) {
        logins.push(secure ? 'encrypted' : 'clear');
        done(password === 'p@ss' ? null : answer(535), { user: 'portal' });
      },
      ...options,
    });
  };
  // 0.0.0.0 reaches this test's own server, but is not written as a loopback address.
  const configFor = (where, query = '', env) =>
    readConfig({ SMTP_URL: `${where}:${mailbox.port}${query}`, ...env });
  const send = (config) => new MailTransport(config, () => {}).send(mailTo('ada@example.org'));
  const AWAY = 'smtp://portal:p%40ss@0.0.0.0';
  afterEach(() => mailbox.stop());

  it('carries no password in the clear to another machine, whatever the URL asks', async () => {
    await start();
    for (const query of ['', '?requireTLS=false', '?ignoreTLS=true', '?opportunisticTLS=true']) {
      expect((await failure(send(configFor(AWAY, query)))).message).to.include('SMTP_ALLOW_CLEARTEXT');
    }
    expect((await checkMail(configFor(AWAY))).join()).to.match(/^fail,SMTP_URL: .*no encryption/);
    expect([logins, mailbox.unread]).to.deep.equal([[], []]);
  });

  it('carries it on loopback, or when the operator allows it', async () => {
    await start();
    const allowed = configFor(AWAY, '', { SMTP_ALLOW_CLEARTEXT: 'true' });
    await send(configFor('smtp://portal:p%40ss@127.0.0.1'));
    await send(allowed);
    expect([logins, mailbox.unread.length]).to.deep.equal([['clear', 'clear'], 2]);
    expect((await checkMail(allowed)).join()).to.match(/^warn,.*the password/);
  });

  for (const [scheme, options] of Object.entries({
    smtp: { disabledCommands: [] },
    smtps: { secure: true },
  })) {
    it(`carries it over TLS with ${scheme}://`, async () => {
      await start(options);
      const selfSigned = '?tls.rejectUnauthorized=false';
      const config = configFor(AWAY.replace('smtp', scheme), selfSigned);
      await send(config);
      expect([(await checkMail(config))[0], ...logins]).to.deep.equal(['ok', 'encrypted', 'encrypted']);
      expect((await checkMail(configFor(`${scheme}://0.0.0.0`, selfSigned)))[0]).to.equal('ok');
    });
  }

  it('gets a warning from the doctor if it has neither password nor encryption', async () => {
    await start();
    expect((await checkMail(configFor('smtp://0.0.0.0'))).join()).to.match(/^warn,.*not encrypted/);
  });

  it('is final when the message is refused, but not when our password is', async () => {
    await start({ onData: (stream, _, done) => stream.resume().on('end', () => done(answer(554))) });
    const kind = async (where) => (await failure(send(configFor(where)))).constructor.name;
    expect(await kind('smtp://127.0.0.1')).to.equal('Undeliverable');
    expect(await kind('smtp://portal:wrong@127.0.0.1')).to.equal('Error');
  });

  it('is dropped when the server only drips bytes', async () => {
    let closed = 0;
    const server = createServer((socket) => {
      socket
        .resume()
        .on('close', () => closed++)
        .write('220 Hello\r\n');
      drip(socket);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    mailbox = { port: server.address().port, stop: () => server.close() };
    const transport = new MailTransport(configFor('smtp://127.0.0.1'), () => {});
    expect((await failure(transport.verify(300))).message).to.include('Not finished');
    const cancel = new AbortController();
    server.once('connection', () => cancel.abort(new Error('Enough')));
    expect((await failure(transport.send(mailTo('ada@example.org'), cancel.signal))).message).to.equal(
      'Enough',
    );
    await until(() => closed === 2, 'both connections to close');
  });
});

describe("fetching an app's keys", () => {
  const portal = usePortal();
  let keys, server;
  before(async () => {
    keys = await generateKeyPair('ES256');
    const jwks = JSON.stringify({ keys: [await exportJWK(keys.publicKey)] });
    server = createHttpServer(({ url }, response) => {
      response.write(jwks);
      if (url === '/drips') drip(response);
      else response.end(' '.repeat(url === '/huge' ? 300_000 : 200_000));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
  });
  after(() => server.close().closeAllConnections());

  it('has a deadline and a size limit', async () => {
    const works = async (path) => {
      const jwksUri = `http://127.0.0.1:${server.address().port}${path}`;
      const app = await portal.addApp({ authMethod: 'private_key_jwt', jwksUri }, undefined, {
        auth: oidc.PrivateKeyJwt(keys.privateKey),
      });
      return app.signIn(await portal.signedIn()).then(
        () => 'works',
        (error) => error.error ?? error.status,
      );
    };
    expect([await works('/large'), await works('/huge'), await works('/drips')]).to.deep.equal([
      'works',
      'invalid_client',
      'invalid_client',
    ]);
  });
});
