import type { Client } from '../apps/client.ts';
import { readingOf } from './readings.ts';

/** How to connect a controller, for its page and the terminal. Undefined for any other client. */
export function controllerInstructions(
  client: Client,
  issuer: string,
  secret = 'YOUR_CLIENT_SECRET',
): { where: string; paste: string } | undefined {
  if (client.protocol !== 'controller') return undefined;
  const [curl, api] = [`curl -u ${client.id}:${secret}`, `${issuer}/api/v1/access`];
  const uid = readingOf('1EA68671', client);
  return {
    where:
      'The controller makes these three calls, with its id and secret by HTTP Basic. A door must always open from the inside, with no controller and no portal.',
    paste: `# At each tap. This is how it must write the fob 1E:A6:86:71.
${curl} -d uid=${uid} ${api}/check

# Every few minutes: the list to go by when the portal is away.
${curl} ${api}/list

# Afterwards: the taps that it decided alone.
${curl} -d '{"events": [{"id": "1", "uid": "${uid}", "at": "2026-03-31T18:05:00Z", "allow": true}]}' ${api}/events`,
  };
}
