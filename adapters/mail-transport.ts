import { randomBytes } from 'node:crypto';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { isIPv4, Socket } from 'node:net';
import { join } from 'node:path';
import type { SMTPTransportOptions } from 'nodemailer/lib/smtp-transport';
import type { Config } from '../src/config.ts';
import { type Mail, Undeliverable } from '../src/systems/outbox.ts';
import { withDeadline } from '../src/systems/with-deadline.ts';
import { Templates } from './templates.ts';

const SMTP_TIMEOUTS = { connectionTimeout: 10_000, greetingTimeout: 10_000, socketTimeout: 20_000 };
// Those start again with every byte, so a server that drips needs these too.
const SEND_DEADLINE = 30_000;
const VERIFY_DEADLINE = 12_000;

interface SmtpError extends Error {
  command?: string;
  response?: string;
  responseCode?: number;
}

const isLoopback = (host = ''): boolean =>
  /^(localhost|\[?::1\]?)$/i.test(host) || (isIPv4(host) && host.startsWith('127.'));

/** Many servers wait until RCPT to say that it is us whom they refuse, which the operator can mend. */
const ABOUT_US =
  /^53[0458]|\bauthenticat|relay(ing)? (access )?(denied|not)|unable to relay|(sender address|client host) rejected/i;

function explain(error: SmtpError): Error {
  const { command = '', response = '', responseCode = 0, message } = error;
  if (command === 'STARTTLS' && responseCode >= 500) {
    return new Error(
      'The mail server offers no encryption, so the password was not sent. Use smtps://, or set SMTP_ALLOW_CLEARTEXT=true if you trust the network.',
    );
  }
  const final = responseCode >= 500 && ['RCPT TO', 'DATA'].includes(command) && !ABOUT_US.test(response);
  return final ? new Undeliverable(message) : error;
}

/** Sends by SMTP, or without SMTP_URL writes each mail to DATA_DIR/mail and prints its link. */
export class MailTransport {
  readonly #config: Config;
  readonly #print: (line: string) => void;
  readonly #templates = new Templates();

  constructor(config: Config, print: (line: string) => void) {
    this.#config = config;
    this.#print = print;
  }

  async send(mail: Mail, cancel?: AbortSignal): Promise<void> {
    const { createTransport } = await import('nodemailer');
    const { smtpUrl, mailFrom, siteName } = this.#config;
    const message = {
      from: mailFrom,
      // As an object, so that the address is never parsed as a list.
      to: { name: '', address: mail.to },
      subject: mail.subject,
      text: this.#templates.render('mail/text', { mail, siteName }),
      html: this.#templates.render('mail/html', { mail, siteName }),
      headers: { 'Auto-Submitted': 'auto-generated' },
    };
    if (smtpUrl) {
      const transport = createTransport((await this.#smtp()).options);
      await withDeadline(SEND_DEADLINE, (signal) => transport.sendMail({ ...message, signal }), cancel).catch(
        (error: SmtpError) => Promise.reject(explain(error)),
      );
      return;
    }
    const written = await createTransport({ streamTransport: true, buffer: true }).sendMail(message);
    const file = await this.#save(written.message as Buffer);
    this.#print(`Mail to ${mail.to}: ${mail.subject}\n  ${mail.link?.url ?? file}`);
  }

  /** Connects and signs in to the mail server, and sends nothing. Returns what the network could read. */
  async verify(deadline = VERIFY_DEADLINE): Promise<string | undefined> {
    const { createTransport } = await import('nodemailer');
    const { options, onThisMachine } = await this.#smtp();
    const connect = (more: SMTPTransportOptions = {}): Promise<unknown> => {
      // Our own socket, because this call takes no signal.
      const socket = new Socket();
      return withDeadline(deadline, () => createTransport({ ...options, ...more, socket }).verify()).finally(
        () => socket.destroy(),
      );
    };
    await connect().catch((error: SmtpError) => Promise.reject(explain(error)));
    if (onThisMachine || options.secure || options.requireTLS) return undefined;
    const encrypted = !options.ignoreTLS && (await connect({ requireTLS: true }).catch(() => false));
    if (encrypted) return undefined;
    return options.auth ? 'the password and sign-in links' : 'sign-in links';
  }

  async #smtp(): Promise<{ options: SMTPTransportOptions; onThisMachine: boolean }> {
    const { parseConnectionUrl } = await import('nodemailer/lib/shared');
    // Parsed here, since options in a URL would override ours. Each mail has a connection to itself.
    const options = {
      ...SMTP_TIMEOUTS,
      ...parseConnectionUrl(this.#config.smtpUrl),
      pool: false,
    } as SMTPTransportOptions;
    const onThisMachine = isLoopback(options.host) && !options.service && !('proxy' in options);
    if (options.auth && !onThisMachine && !this.#config.smtpAllowCleartext) options.requireTLS = true;
    return { options, onThisMachine };
  }

  async #save(message: Buffer): Promise<string> {
    const folder = join(this.#config.dataDir, 'mail');
    const file = join(folder, `${Date.now()}-${randomBytes(4).toString('hex')}`);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await writeFile(`${file}.part`, message, { mode: 0o600 });
    await rename(`${file}.part`, `${file}.eml`);
    return `${file}.eml`;
  }
}
