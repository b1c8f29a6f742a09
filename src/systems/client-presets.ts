// What well-known apps need from us, and what to paste into them. Taken from each app's docs and source.
import type { ClientInput } from './client-settings.ts';

interface Values {
  issuer: string;
  id: string;
  secret: string;
  /** The app's address, with no slash at the end. */
  url: string;
}

interface Preset {
  name: string;
  /** Paths under the app's address. */
  redirects: string[];
  logouts?: string[];
  backchannel?: string;
  protocol?: 'discourse';
  where: string;
  paste: (values: Values) => string;
  groups: string;
}

export const PRESETS: Record<string, Preset> = {
  grafana: {
    name: 'Grafana',
    redirects: ['/login/generic_oauth'],
    logouts: ['/login'],
    where: 'Add this to grafana.ini, and restart Grafana.',
    paste: ({ issuer, id, secret, url }) => `[server]
root_url = ${url}/

[auth.generic_oauth]
enabled = true
name = Hackspace
client_id = ${id}
client_secret = ${secret}
scopes = openid profile email
auth_url = ${issuer}/auth
token_url = ${issuer}/token
api_url = ${issuer}/me
use_pkce = true
role_attribute_path = contains(groups[*], 'admin') && 'Admin' || contains(groups[*], 'editor') && 'Editor' || 'Viewer'
signout_redirect_url = ${issuer}/session/end?client_id=${id}&post_logout_redirect_uri=${encodeURIComponent(`${url}/login`)}`,
    groups: 'The groups "admin" and "editor" give those Grafana roles. Everyone else is a viewer.',
  },
  nextcloud: {
    name: 'Nextcloud',
    redirects: ['/apps/user_oidc/code', '/index.php/apps/user_oidc/code'],
    logouts: ['/'],
    backchannel: '/index.php/apps/user_oidc/backchannel-logout/portal',
    where: "Install Nextcloud's user_oidc app, then run this as the web server's user.",
    paste: ({ issuer, id, secret }) => `php occ user_oidc:provider portal \\
  --clientid='${id}' --clientsecret='${secret}' \\
  --discoveryuri='${issuer}/.well-known/openid-configuration' \\
  --scope='openid profile email' --unique-uid=0 --send-id-token-hint=1 \\
  --group-provisioning=1 --mapping-groups=groups`,
    groups: 'Nextcloud creates the groups that it is sent, and takes the member out of all others.',
  },
  forgejo: {
    name: 'Forgejo',
    redirects: ['/user/oauth2/portal/callback'],
    where:
      'Run this as the Forgejo user. Then set ENABLE_AUTO_REGISTRATION = true under [oauth2_client] in app.ini.',
    paste: ({ issuer, id, secret }) => `forgejo admin auth add-oauth --name portal --provider openidConnect \\
  --key '${id}' --secret '${secret}' \\
  --auto-discover-url '${issuer}/.well-known/openid-configuration' \\
  --scopes openid --scopes profile --scopes email \\
  --group-claim-name groups --admin-group admin`,
    groups: 'The group "admin" makes a site admin, and losing it takes that away.',
  },
  mediawiki: {
    name: 'MediaWiki',
    redirects: [
      '/index.php/Special:PluggableAuthLogin',
      '/index.php?title=Special:PluggableAuthLogin',
      '/wiki/Special:PluggableAuthLogin',
    ],
    backchannel: '/rest.php/pluggableauth/v1/logout',
    where:
      'Install the PluggableAuth and OpenID Connect extensions, and add this to LocalSettings.php. A wiki in another language needs its own word for "Special" in the redirect URIs.',
    paste: ({ issuer, id, secret }) => `wfLoadExtension( 'PluggableAuth' );
wfLoadExtension( 'OpenIDConnect' );
$wgGroupPermissions['*']['autocreateaccount'] = true;
$wgPluggableAuth_Config['Sign in'] = [
  'plugin' => 'OpenIDConnect',
  'data' => [
    'providerURL' => '${issuer}',
    'clientID' => '${id}',
    'clientsecret' => '${secret}',
    'codeChallengeMethod' => 'S256',
  ],
  'groupsyncs' => [ [ 'type' => 'mapped', 'map' => [ 'sysop' => [ 'groups' => 'admin' ] ] ] ],
];`,
    groups: 'The group "admin" makes a sysop.',
  },
  bookstack: {
    name: 'BookStack',
    redirects: ['/oidc/callback'],
    logouts: ['', '/', '/login?prevent_auto_init=true'],
    where: "Add this to BookStack's .env. It replaces password login, and needs the portal to be on https.",
    paste: ({ issuer, id, secret }) => `AUTH_METHOD=oidc
OIDC_CLIENT_ID=${id}
OIDC_CLIENT_SECRET=${secret}
OIDC_ISSUER=${issuer}
OIDC_ISSUER_DISCOVER=true
OIDC_END_SESSION_ENDPOINT=true
OIDC_USER_TO_GROUPS=true
OIDC_GROUPS_CLAIM=groups
OIDC_REMOVE_FROM_GROUPS=true`,
    groups: 'Groups match BookStack roles by name, so "admin" gives Admin. Arrange that before you switch.',
  },
  discourse: {
    name: 'Discourse',
    protocol: 'discourse',
    redirects: ['/session/sso_login'],
    where:
      "Set these in Discourse's admin settings, in this order. The last one turns every other login off.",
    paste: ({ issuer, id, secret }) => `discourse_connect_url: ${issuer}/discourse/${id}
discourse_connect_secret: ${secret}
enable_discourse_connect: true`,
    groups:
      'First give your forum admins a ClaimSet with {"admin": true}, or they lose that right when they sign in. "moderator" works the same way.',
  },
};

const presetNamed = (name: string): Preset | undefined =>
  Object.hasOwn(PRESETS, name) ? PRESETS[name] : undefined;

const baseOf = (homeUrl: string): string => homeUrl.replace(/\/*(\?.*)?$/, '');

/** The settings that a preset gives an app at this address. */
export function presetInput(name: string, homeUrl: string): ClientInput {
  const preset = presetNamed(name);
  if (!preset) return {};
  const under = (paths: string[] = []): string[] => paths.map((path) => baseOf(homeUrl) + path);
  return {
    preset: name,
    name: preset.name,
    homeUrl,
    redirectUris: under(preset.redirects),
    logoutUris: under(preset.logouts),
    ...(preset.backchannel && { backchannelLogoutUri: baseOf(homeUrl) + preset.backchannel }),
    ...(preset.protocol && { protocol: preset.protocol }),
  };
}

export function presetInstructions(
  client: { id: string; preset: string; homeUrl: string | null },
  issuer: string,
  secret = 'YOUR_CLIENT_SECRET',
): { where: string; paste: string; groups: string } | undefined {
  const preset = presetNamed(client.preset);
  const values = { issuer, id: client.id, secret, url: baseOf(client.homeUrl ?? '') };
  return preset && { where: preset.where, paste: preset.paste(values), groups: preset.groups };
}
