import { Refusal } from '../base/refusal.ts';
import { oneOf, parseLine, parseList } from '../base/text.ts';
import {
  type Environment,
  parseHost,
  parseIssuer,
  parseNetworks,
  parsePort,
  settingsFrom,
} from '../config/index.ts';
import { UID_SIZES, type UidFormat } from '../systems/sign-in/keyfob-uid.ts';

export interface StationSettings {
  issuer: string;
  clientId: string;
  clientSecret: string;
  host: string;
  port: number;
  siteName: string;
  defaultLanguage?: string;
  /** Empty when any address may use the station. */
  kiosks: string[];
  format: UidFormat;
}

function parseSizes(text: string): number[] {
  const listed = parseList(text).map((size) => Number(oneOf(UID_SIZES.map(String), size)));
  return UID_SIZES.filter((size) => listed.includes(size));
}

export function readStationSettings(env: Environment): StationSettings {
  const setting = settingsFrom(env);
  const missing = (name: string, what: string): never => {
    throw new Refusal(`${name}: Set it to ${what}.`);
  };
  return {
    issuer: setting('ISSUER', parseIssuer) ?? missing('ISSUER', "the portal's address"),
    clientId: setting('STATION_CLIENT_ID', String) ?? missing('STATION_CLIENT_ID', "the station's client id"),
    clientSecret:
      setting('STATION_CLIENT_SECRET', String) ?? missing('STATION_CLIENT_SECRET', "that client's secret"),
    host: setting('STATION_HOST', parseHost) ?? '127.0.0.1',
    port: setting('STATION_PORT', parsePort) ?? 3001,
    siteName: setting('SITE_NAME', (text) => parseLine(text, 60)) ?? 'Hackspace Portal',
    defaultLanguage: setting('DEFAULT_LANGUAGE', String),
    kiosks: setting('STATION_KIOSKS', parseNetworks) ?? [],
    format: {
      base: setting('STATION_UID_FORMAT', (text) => oneOf(['hex', 'decimal'], text)) ?? 'hex',
      byteOrder: setting('STATION_BYTE_ORDER', (text) => oneOf(['normal', 'reversed'], text)) ?? 'normal',
      sizes: setting('STATION_UID_BYTES', parseSizes) ?? UID_SIZES,
    },
  };
}
