import { Undeliverable } from '../src/base/messages.ts';

export interface SmtpError extends Error {
  code?: string;
  command?: string;
  response?: string;
  responseCode?: number;
}

/** Many servers wait until RCPT to say that it is us whom they refuse, which the operator can mend. */
const ABOUT_US =
  /^53[0458]|\bauthenticat|relay(ing)? (access )?(denied|not)|unable to relay|(sender address|client host) rejected/i;

/** Matched against the error's code, the command that failed, and the message. */
const FIXES: [RegExp, string][] = [
  [
    /^EAUTH/,
    'Check the user and the password, and percent-encode any of / ? # @ % in them. Some providers want an app password.',
  ],
  [/ (MAIL FROM|RCPT TO) .*(: 530|authenticat)/i, 'Put a user and a password in SMTP_URL.'],
  [/ MAIL FROM |sender address rejected/i, 'Set MAIL_FROM to an address that this account may send from.'],
  [/ (EHLO|HELO) /, 'To greet it with another name, add ?name=host.example.org to SMTP_URL.'],
  [
    /^ESOCKET .*(certificate|altnames)/i,
    "Use the host name in the server's certificate. If you signed that yourself, set NODE_EXTRA_CA_CERTS in the environment, or add ?tls.rejectUnauthorized=false to skip the check.",
  ],
  [/Greeting never received/, 'If this port starts with TLS, as 465 does, use smtps://.'],
  [/^EDNS|ENOTFOUND|EAI_AGAIN/, 'No machine has that name. Check the host.'],
  [
    /ECONNREFUSED|E(HOST|NET)UNREACH|Connection timeout/,
    'Check the host and the port. Many networks block 25 and 465: try smtp:// with port 587.',
  ],
  [/Invalid greeting/, 'Check that this is the port for sending mail, usually 587.'],
];

/** Adds the fix, and marks what is not worth trying again. */
export function explainMailError(error: SmtpError): Error {
  const { code = '', command = '', response = '', responseCode = 0, message } = error;
  if (command === 'STARTTLS' && responseCode >= 500) {
    return new Error(
      'The mail server offers no encryption, so the password was not sent. Use smtps://, or set SMTP_ALLOW_CLEARTEXT=true if you trust the network.',
    );
  }
  if (/SSL routines.*(wrong version number|packet length too long|record layer failure)/.test(message))
    return new Error(
      'This port does not start with TLS. Use smtp://, which turns it on with STARTTLS, in place of smtps://.',
    );
  const final = responseCode >= 500 && ['RCPT TO', 'DATA'].includes(command) && !ABOUT_US.test(response);
  if (final) return new Undeliverable(message);
  const fix = FIXES.find(([pattern]) => pattern.test(`${code} ${command} ${message}`))?.[1];
  return fix ? new Error(`${message.replace(/\.$|; if the root CA.*/, '')}. ${fix}`) : error;
}
