import { unique } from '../support/portal.js';

/** A fob station that only reports taps. Its address is never contacted. */
export async function addStation(portal) {
  const id = unique('station-');
  await portal.apps.add(id, { scopes: 'keyfob:station', stationUrl: `https://${id}.test` });
  /** Taps for a browser that has arrived, and returns the address with its ticket. */
  const report = ({ arrived }, uid, kiosk = '192.0.2.1') =>
    portal.keyfobTaps.report(id, arrived.searchParams.get('flow'), uid, kiosk);
  const open = (agent) => agent.send('/login/keyfob', { station: id });
  return { id, open, report, tap: async (agent, uid) => agent.get(await report(await open(agent), uid)) };
}
