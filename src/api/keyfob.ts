import { STATION_SCOPE } from '../systems/apps/client-rules.ts';
import type { Systems } from '../systems/index.ts';
import type { ApiRoute } from './route.ts';

export const keyfobApi = ({ keyfobTaps }: Systems): ApiRoute[] => [
  {
    method: 'post',
    path: '/keyfob/tap',
    summary: 'Report a tap, as a keyfob station',
    scope: STATION_SCOPE,
    body: {
      flow: 'The flow parameter that the browser brought to the station',
      uid: 'The UID in hex, in the order that the fob sends its bytes',
      kiosk: "The browser's IP address, for the limit on unknown fobs",
    },
    answer: {
      type: 'object',
      properties: { redirect: { type: 'string', description: 'Where to send that browser' } },
    },
    async handle({ clientId, body }) {
      return {
        redirect: await keyfobTaps.report(clientId, body.flow ?? '', body.uid ?? '', body.kiosk ?? ''),
      };
    },
  },
];
