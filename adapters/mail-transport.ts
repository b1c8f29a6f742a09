import { randomBytes } from 'node:crypto';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Config } from '../src/config.ts';
import type { Mail } from '../src/systems/outbox.ts';
import { Templates } from './templates.ts';

const SMTP_TIMEOUTS = { connectionTimeout: 10_000, greetingTimeout: 10_000, socketTimeout: 20_000 };

/** Sends by SMTP, or without SMTP_URL writes each mail to DATA_DIR/mail and prints its link. */
export class MailTransport {
  readonly #config: Config;
  readonly #print: (line: string) => void;
  readonly #templates = new Templates();

  constructor(config: Config, print: (line: string) => void) {
    this.#config = config;
    this.#print = print;
  }

  async send(mail: Mail): Promise<void> {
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
      await createTransport({ url: smtpUrl, ...SMTP_TIMEOUTS }).sendMail(message);
      return;
    }
    const written = await createTransport({ streamTransport: true, buffer: true }).sendMail(message);
    const file = await this.#save(written.message as Buffer);
    this.#print(`Mail to ${mail.to}: ${mail.subject}\n  ${mail.link?.url ?? file}`);
  }

  /** Connects and signs in to the mail server, and sends nothing. */
  async verify(): Promise<void> {
    const { createTransport } = await import('nodemailer');
    await createTransport({ url: this.#config.smtpUrl, ...SMTP_TIMEOUTS }).verify();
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
