import { MailTransport } from '../../../adapters/mail-transport.ts';
import type { Config } from '../../config/index.ts';
import type { Finding } from './finding.ts';

export async function checkMail(config: Config, cancel?: AbortSignal): Promise<Finding> {
  if (!config.smtpUrl) return ['warn', 'SMTP_URL is not set, so links are printed instead of mailed.'];
  try {
    const exposed = await new MailTransport(config, () => {}).verify(undefined, cancel);
    if (exposed) {
      return [
        'warn',
        `The mail server accepts us, but the connection is not encrypted, so others on the network can read ${exposed}. Use smtps://, or a server that offers STARTTLS.`,
      ];
    }
    return ['ok', `The mail server accepts us. Mail is sent as ${config.mailFrom.address}.`];
  } catch (error) {
    return ['fail', `SMTP_URL: ${(error as Error).message}`];
  }
}
