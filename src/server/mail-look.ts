import type { MailLook } from '../../adapters/mail-transport.ts';
import { suitsMail } from '../base/look.ts';
import type { Mail } from '../base/messages.ts';
import type { Systems } from '../systems/index.ts';

/** Read when a mail is sent, so that the outbox holds no copies of the logo. */
export async function lookForMail({ look, languages }: Systems, mail: Mail): Promise<MailLook> {
  const { colour, welcome, contact, privacy, logo } = await look.current();
  const { t } = languages.pick(mail.language);
  return {
    colour,
    welcome,
    logo: logo && suitsMail(logo) ? await look.image(logo.hash) : undefined,
    links: [
      ...(contact ? [{ label: t('Contact'), url: contact }] : []),
      ...(privacy ? [{ label: t('Privacy'), url: privacy }] : []),
    ],
  };
}
