// What well-known apps need from us, and what to paste into them. Taken from each app's docs and source.
import { COMMUNITY } from './presets/community.ts';
import type { Preset } from './presets/preset.ts';
import { TOOLS } from './presets/tools.ts';
import { WIKIS } from './presets/wikis.ts';

export const PRESETS: Record<string, Preset> = { ...TOOLS, ...WIKIS, ...COMMUNITY };

const presetNamed = (name: string): Preset | undefined =>
  Object.hasOwn(PRESETS, name) ? PRESETS[name] : undefined;

const baseOf = (homeUrl: string): string => homeUrl.replace(/\/*(\?.*)?$/, '');

/** The settings that a preset gives an app at this address. */
export function presetInput(name: string, homeUrl: string): Record<string, string | string[] | boolean> {
  const preset = presetNamed(name);
  if (!preset) return {};
  const under = (paths: string[] = []): string[] =>
    paths.map((path) => (URL.canParse(path) ? path : baseOf(homeUrl) + path));
  return {
    preset: name,
    name: preset.name,
    homeUrl,
    redirectUris: under(preset.redirects),
    logoutUris: under(preset.logouts),
    ...(preset.backchannel && { backchannelLogoutUri: baseOf(homeUrl) + preset.backchannel }),
    ...(preset.protocol && { protocol: preset.protocol }),
    ...(preset.requirePkce && { requirePkce: true }),
  };
}

export function presetInstructions(
  client: { id: string; preset: string; homeUrl: string | null },
  issuer: string,
  secret = 'YOUR_CLIENT_SECRET',
): { where: string; paste: string; groups?: string } | undefined {
  const preset = presetNamed(client.preset);
  const values = { issuer, id: client.id, secret, url: baseOf(client.homeUrl ?? '') };
  return preset && { where: preset.where, paste: preset.paste(values), groups: preset.groups };
}
