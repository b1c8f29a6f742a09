// What the portal sends out, as the outbox keeps it and the transports take it.

export interface Mail<Words = string> {
  to: string;
  subject: Words;
  paragraphs: Words[];
  code?: string;
  link?: { label: Words; url: string };
  footer?: Words;
  language?: string;
  /** What the code is called in that language. */
  codeLabel?: string;
}

/** Without a session, it is about all that the member has at that app. */
export interface LogoutNotice {
  clientId: string;
  memberId: string;
  sessionId?: string;
}

/** The other side's last word: trying again would get the same answer. */
export class Undeliverable extends Error {}
