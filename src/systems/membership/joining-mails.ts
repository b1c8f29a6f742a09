// None of these holds a name or an answer: those are a stranger's words.
import type { Mail } from '../../base/messages.ts';
import type { Config } from '../../config/index.ts';

/** How an address that cannot join stands with us. */
export type Standing = 'member' | 'not active' | 'former address';

const IGNORE = 'If you did not ask to join, you can ignore this email.';

const signInLink = ({ issuer }: Config, email: string): Mail['link'] => ({
  label: 'Sign in',
  url: `${issuer}/login?hint=${encodeURIComponent(email)}`,
});

export const proofMail = ({ siteName, issuer }: Config, to: string, code: string, mailed: string): Mail => ({
  to,
  subject: `Confirm your address to join ${siteName}`,
  paragraphs: [
    `Someone asked to join ${siteName} with this address. If that was you, your screen shows this same code. If it does not, stop here.`,
  ],
  code,
  link: { label: 'Confirm your address', url: `${issuer}/join/link/${mailed}` },
  footer: `The link works once, for 15 minutes. ${IGNORE}`,
});

export function knownAddressMail(config: Config, to: string, standing: Standing, ask: string): Mail {
  const advice = {
    member: 'You are already a member, so there is no need to join. Sign in instead.',
    'not active': `It belongs to a membership that is not active, and a join link cannot renew that. To come back, ask ${ask}.`,
    'former address': `It used to be the address of an account here. Sign in with that account's present address, or ask ${ask}.`,
  };
  return {
    to,
    subject: `About your request to join ${config.siteName}`,
    paragraphs: [`Someone asked to join ${config.siteName} with this address.`, advice[standing]],
    link: standing === 'member' ? signInLink(config, to) : undefined,
    footer: `Nothing has been changed. ${IGNORE}`,
  };
}

export const appliedMail = ({ siteName }: Config, to: string, ask: string): Mail => ({
  to,
  subject: `${siteName} has your application`,
  paragraphs: [
    'Someone will look at it, and we will email you their answer. You cannot sign in until then.',
    `If you have a question, ask ${ask}.`,
  ],
});

export const approverMail = ({ siteName, issuer }: Config, to: string, applicant: string): Mail => ({
  to,
  subject: `Someone has applied to join ${siteName}`,
  paragraphs: [`${applicant} has confirmed their address, and is waiting for an answer.`],
  link: { label: 'Approve or decline', url: `${issuer}/approvals` },
  footer: 'You get this email because you may approve new members.',
});

export const welcomeMail = (config: Config, to: string): Mail => ({
  to,
  subject: `Welcome to ${config.siteName}`,
  paragraphs: [
    `You are now a member of ${config.siteName}. Your account signs you in to our apps, and there is no password to remember.`,
  ],
  link: signInLink(config, to),
});

export const declinedMail = ({ siteName }: Config, to: string, ask: string): Mail => ({
  to,
  subject: `Your application to ${siteName}`,
  paragraphs: [
    'Your application was not approved, and we have erased what you told us.',
    `If you have a question, ask ${ask}.`,
  ],
});
