import { Refusal } from '../base/refusal.ts';

/** A / or ? in a password ends the host early, so that the user is taken for it, and the @ comes late. */
const CUT_PASSWORD = /^\w+:\/\/[^/?]*:[^/?]*[/?]([^?]*|[^=]*)@/;

const serviceUrl = (schemes: RegExp, example: string) => (text: string) => {
  const parses = schemes.test(text) && URL.canParse(text.replace('@/', '@localhost/'));
  if (!parses || text.includes('#') || CUT_PASSWORD.test(text)) {
    throw new Refusal(
      `Write it like ${example}, and percent-encode the password: / as %2F, ? as %3F, # as %23, @ as %40 and % as %25.`,
    );
  }
  return text;
};

export const parseSmtpUrl = serviceUrl(/^smtps?:\/\/./, 'smtp://user:password@mail.example.org:587');

export const parseDatabaseUrl = serviceUrl(/^postgres(ql)?:\/\//, 'postgres://user:password@host/portal');
