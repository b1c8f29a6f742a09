import { unique } from '../support/portal.js';

export const newAddress = () => `${unique('joiner-')}@example.org`;

/** Sends the join form in a new browser. Returns the page that it leads to. */
export async function sendForm(portal, link, values) {
  const form = await portal.agent().get(link.url);
  return form.press('Join', { name: 'Ada Joiner', ...values });
}

/** A visitor who has sent the form, and has the mailed link open in the same browser. */
export async function startJoining(portal, link, values = {}) {
  const { email = newAddress() } = values;
  const waiting = await sendForm(portal, link, { ...values, email });
  const mail = await portal.mailbox.take(email, /^Confirm/);
  return { email, waiting, mail, approval: await waiting.agent.get(mail.link) };
}

export async function apply(portal, link, values) {
  const { email, approval } = await startJoining(portal, link, values);
  return { email, page: await approval.press('Approve') };
}

export const findApplicant = async (portal, address) =>
  (await portal.applicants.all()).find(({ email }) => email === address);
