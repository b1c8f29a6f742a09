import type { Command } from 'commander';
import { readStationSettings } from '../keyfob-station/settings.ts';
import { environment, report, untilStopped } from './action.ts';

const HELP = `
Register it at the portal:
  portal client add station --scope keyfob:station --station-url http://kiosk.lan:3001

Settings, from the environment or ./.env:
  ISSUER, STATION_CLIENT_ID, STATION_CLIENT_SECRET   required
  STATION_CLIENT_SECRET_FILE   a file that holds the secret, in its place
  STATION_HOST, STATION_PORT   where to listen (127.0.0.1, 3001)
  STATION_KIOSKS               addresses or ranges that may use it (any)
  STATION_UID_FORMAT           what the reader types: hex or decimal (hex)
  STATION_BYTE_ORDER           normal or reversed (normal)
  STATION_UID_BYTES            the UID lengths in use (4, 5, 7, 10)`;

export function stationCommands(program: Command): void {
  program
    .command('keyfob-station')
    .description("run a fob reader's page, inside the hackspace's network")
    .addHelpText('after', HELP)
    .action(async function run(this: Command) {
      const stopped = untilStopped();
      const settings = readStationSettings(environment());
      const { startStation } = await import('../keyfob-station/station.ts');
      const stop = await startStation(settings);
      const { host, port } = settings;
      report(this, { json: { host, port }, text: `The keyfob station is ready at ${host}, port ${port}.` });
      await stopped;
      await stop();
    });
}
