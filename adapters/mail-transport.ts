import { randomBytes } from 'node:crypto';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { isIPv4, Socket } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { SMTPTransportOptions } from 'nodemailer/lib/smtp-transport';
import type { Image } from '../src/base/look.ts';
import type { Mail } from '../src/base/messages.ts';
import { DEFAULT_COLOUR, paletteOf } from '../src/base/palette.ts';
import { withDeadline } from '../src/base/with-deadline.ts';
import type { Config } from '../src/config/index.ts';
import { explainMailError, type SmtpError } from './mail-errors.ts';
import { Templates } from './templates.ts';

const SMTP_TIMEOUTS = { connectionTimeout: 10_000, greetingTimeout: 10_000, socketTimeout: 20_000 };
// Those start again with every byte, so a server that drips needs these too.
const SEND_DEADLINE = 30_000;
const VERIFY_DEADLINE = 12_000;

export interface MailLook {
  colour?: string | null;
  welcome?: string | null;
  logo?: Image;
  links: { label: string; url: string }[];
}

const LOGO_ID = 'logo@portal';

/** Inside the mail, so that reading it fetches nothing. */
const attached = ({ type, bytes }: Image): object => ({
  cid: LOGO_ID,
  filename: type.replace('image/', 'logo.'),
  contentType: type,
  content: bytes,
});

const isLoopback = (host = ''): boolean =>
  /^(localhost|\[?::1\]?)$/i.test(host) || (isIPv4(host) && host.startsWith('127.'));

/** Relays refuse the [127.0.0.1] that nodemailer greets them with when the machine's name has no dot. */
function greetingName({ issuer, local }: Config): string | undefined {
  if (local || hostname().includes('.')) return undefined;
  const host = new URL(issuer).hostname;
  return isIPv4(host) ? `[${host}]` : host.replace('[', '[IPv6:');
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

  async send(mail: Mail, cancel?: AbortSignal, look: MailLook = { links: [] }): Promise<void> {
    const { createTransport } = await import('nodemailer');
    const { smtpUrl, mailFrom, siteName } = this.#config;
    const palette = paletteOf(look.colour ?? DEFAULT_COLOUR, 'light');
    const message = {
      from: mailFrom,
      // As an object, so that the address is never parsed as a list.
      to: { name: '', address: mail.to },
      subject: mail.subject,
      text: this.#templates.render('mail/text', { mail, siteName, look }),
      html: this.#templates.render('mail/html', { mail, siteName, look, palette, logoId: LOGO_ID }),
      attachments: look.logo ? [attached(look.logo)] : [],
      headers: { 'Auto-Submitted': 'auto-generated' },
    };
    if (smtpUrl) {
      const transport = createTransport((await this.#smtp()).options);
      await withDeadline(SEND_DEADLINE, (signal) => transport.sendMail({ ...message, signal }), cancel).catch(
        (error: SmtpError) => Promise.reject(explainMailError(error)),
      );
      return;
    }
    const written = await createTransport({ streamTransport: true, buffer: true }).sendMail(message);
    const file = await this.#save(written.message as Buffer);
    this.#print(`Mail to ${mail.to}: ${mail.subject}\n  ${mail.link?.url ?? file}`);
  }

  /** Connects and signs in to the mail server, and sends nothing. Returns what the network could read. */
  async verify(deadline = VERIFY_DEADLINE, cancel?: AbortSignal): Promise<string | undefined> {
    const { createTransport } = await import('nodemailer');
    const { options, onThisMachine } = await this.#smtp();
    const connect = (more: SMTPTransportOptions = {}): Promise<unknown> => {
      // Our own socket, because this call takes no signal.
      const socket = new Socket();
      return withDeadline(
        deadline,
        () => createTransport({ ...options, ...more, socket }).verify(),
        cancel,
      ).finally(() => socket.destroy());
    };
    await connect().catch((error: SmtpError) => Promise.reject(explainMailError(error)));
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
      name: greetingName(this.#config),
      ...parseConnectionUrl(this.#config.smtpUrl),
      pool: false,
    } as SMTPTransportOptions;
    const onThisMachine = isLoopback(options.host) && !options.service && !('proxy' in options);
    if (options.auth && !onThisMachine && !this.#config.smtpAllowCleartext) options.requireTLS = true;
    // Nobody can come between us and this machine, and no public certificate names localhost.
    if (onThisMachine) options.tls = { rejectUnauthorized: false, ...options.tls };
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
