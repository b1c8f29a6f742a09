// None of these holds a name or an answer: those are a stranger's words.
import type { Mail } from '../../base/messages.ts';
import { msg, type Text } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';

/** How an address that cannot join stands with us. */
export type Standing = 'member' | 'not active' | 'former address';

export const signInLink = ({ issuer }: Config, email: string): Mail<Text>['link'] => ({
  label: msg('Sign in'),
  url: `${issuer}/login?hint=${encodeURIComponent(email)}`,
});

export const proofMail = (
  { siteName, issuer }: Config,
  to: string,
  code: string,
  mailed: string,
): Mail<Text> => ({
  to,
  subject: msg('Confirm your address to join {site}', { site: siteName }),
  paragraphs: [
    msg(
      'Someone asked to join {site} with this address. If that was you, your screen shows this same code. If it does not, stop here.',
      { site: siteName },
    ),
  ],
  code,
  link: { label: msg('Confirm your address'), url: `${issuer}/join/link/${mailed}` },
  footer: msg('The link works once, for 15 minutes. If you did not ask to join, you can ignore this email.'),
});

export function knownAddressMail(config: Config, to: string, standing: Standing, contact: Text): Mail<Text> {
  const advice = {
    member: msg('You are already a member, so there is no need to join. Sign in instead.'),
    'not active': msg(
      'It belongs to a membership that is not active, and a join link cannot renew that. To come back, ask {contact}.',
      { contact },
    ),
    'former address': msg(
      "It used to be the address of an account here. Sign in with that account's present address, or ask {contact}.",
      { contact },
    ),
  };
  return {
    to,
    subject: msg('About your request to join {site}', { site: config.siteName }),
    paragraphs: [
      msg('Someone asked to join {site} with this address.', { site: config.siteName }),
      advice[standing],
    ],
    link: standing === 'member' ? signInLink(config, to) : undefined,
    footer: msg('Nothing has been changed. If you did not ask to join, you can ignore this email.'),
  };
}

export const appliedMail = ({ siteName }: Config, to: string, contact: Text): Mail<Text> => ({
  to,
  subject: msg('{site} has your application', { site: siteName }),
  paragraphs: [
    msg('Someone will look at it, and we will email you their answer. You cannot sign in until then.'),
    msg('If you have a question, ask {contact}.', { contact }),
  ],
});

export const approverMail = ({ siteName, issuer }: Config, to: string, applicant: string): Mail<Text> => ({
  to,
  subject: msg('Someone has applied to join {site}', { site: siteName }),
  paragraphs: [
    msg('{email} has confirmed their address, and is waiting for an answer.', { email: applicant }),
  ],
  link: { label: msg('Approve or decline'), url: `${issuer}/approvals` },
  footer: msg('You get this email because you may approve new members.'),
});

export const welcomeMail = (config: Config, to: string): Mail<Text> => ({
  to,
  subject: msg('Welcome to {site}', { site: config.siteName }),
  paragraphs: [
    msg(
      'You are now a member of {site}. Your account signs you in to our apps, and there is no password to remember.',
      { site: config.siteName },
    ),
  ],
  link: signInLink(config, to),
});

export const declinedMail = ({ siteName }: Config, to: string, contact: Text): Mail<Text> => ({
  to,
  subject: msg('Your application to {site}', { site: siteName }),
  paragraphs: [
    msg('Your application was not approved, and we have erased what you told us.'),
    msg('If you have a question, ask {contact}.', { contact }),
  ],
});
