import { once } from 'node:events';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';
import { until } from './wait.js';

/** A real SMTP server that keeps what it receives. */
export class Mailbox {
  unread = [];
  port = 0;

  /** `options` are smtp-server's, for a server that misbehaves. */
  async start(options) {
    this.server = new SMTPServer({
      authOptional: true,
      disabledCommands: ['STARTTLS'],
      disableReverseLookup: true,
      closeTimeout: 100,
      onData: async (stream, { envelope }, done) => {
        const mail = await simpleParser(stream);
        mail.recipients = envelope.rcptTo.map(({ address }) => address);
        mail.link = /https?:\/\/\S+/.exec(mail.text)?.[0];
        mail.code = /^Code: (\S+)/m.exec(mail.text)?.[1];
        this.unread.push(mail);
        done();
      },
      ...options,
    });
    this.server.on('error', () => {}); // A portal that is killed drops its connection.
    await once(this.server.listen(this.port, '127.0.0.1'), 'listening');
    this.port = this.server.server.address().port;
    this.url = `smtp://127.0.0.1:${this.port}`;
    return this;
  }

  stop() {
    return new Promise((resolve) => this.server.close(resolve));
  }

  async take(address, subject = /^Sign in/) {
    const matches = (mail) => mail.recipients.includes(address) && subject.test(mail.subject);
    const mail = await until(() => this.unread.find(matches), `mail to ${address}`, 50_000);
    this.unread.splice(this.unread.indexOf(mail), 1);
    return mail;
  }
}
