// Wikis and shared notes.
import type { Preset } from './preset.ts';

export const WIKIS: Record<string, Preset> = {
  mediawiki: {
    name: 'MediaWiki',
    redirects: [
      '/index.php/Special:PluggableAuthLogin',
      '/index.php?title=Special:PluggableAuthLogin',
      '/wiki/Special:PluggableAuthLogin',
    ],
    where:
      'Install the PluggableAuth and OpenID Connect extensions, and add this to LocalSettings.php. Then run maintenance/update.php, or signing in ends with error 500. A wiki in another language needs its own word for "Special" in the redirect URIs. Back-channel logout needs MediaWiki 1.43 or later: if you have that, set its URI to /rest.php/pluggableauth/v1/logout under the folder that holds index.php.',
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
  dokuwiki: {
    name: 'DokuWiki',
    redirects: ['/doku.php'],
    where:
      'Install the oauth and oauthgeneric plugins, and add this to conf/local.php. DokuWiki finds accounts by email address, not by sub: when an address changes or passes to someone else, change it in the wiki too.',
    paste: ({ issuer, id, secret }) => `$conf['authtype'] = 'oauth';
$conf['plugin']['oauth']['register-on-auth'] = 1;
$conf['plugin']['oauth']['overwrite-groups'] = 1;
$conf['plugin']['oauthgeneric']['label'] = 'Hackspace';
$conf['plugin']['oauthgeneric']['key'] = '${id}';
$conf['plugin']['oauthgeneric']['secret'] = '${secret}';
$conf['plugin']['oauthgeneric']['authurl'] = '${issuer}/auth';
$conf['plugin']['oauthgeneric']['tokenurl'] = '${issuer}/token';
$conf['plugin']['oauthgeneric']['userurl'] = '${issuer}/me';
$conf['plugin']['oauthgeneric']['authmethod'] = 1; // A Bearer header
$conf['plugin']['oauthgeneric']['needs-state'] = 1;
$conf['plugin']['oauthgeneric']['scopes'] = ['openid', 'profile', 'email'];
$conf['plugin']['oauthgeneric']['json-user'] = 'preferred_username';
$conf['plugin']['oauthgeneric']['json-name'] = 'name';
$conf['plugin']['oauthgeneric']['json-mail'] = 'email';
$conf['plugin']['oauthgeneric']['json-grps'] = 'groups';`,
    groups: 'The groups that are sent replace those that the member has in the wiki, "admin" included.',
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
  outline: {
    name: 'Outline',
    redirects: ['/auth/oidc.callback'],
    logouts: ['', '/'],
    where: "Add this to Outline's environment, and restart it.",
    paste: ({ issuer, id, secret, url }) => `OIDC_DISPLAY_NAME=Hackspace
OIDC_CLIENT_ID=${id}
OIDC_CLIENT_SECRET=${secret}
OIDC_AUTH_URI=${issuer}/auth
OIDC_TOKEN_URI=${issuer}/token
OIDC_USERINFO_URI=${issuer}/me
OIDC_LOGOUT_URI=${issuer}/session/end?client_id=${id}&post_logout_redirect_uri=${encodeURIComponent(`${url}/`)}`,
  },
  hedgedoc: {
    name: 'HedgeDoc',
    redirects: ['/auth/oauth2/callback'],
    where:
      "Add this to HedgeDoc 1's environment, and restart it. Keep the ID_ATTR line, or notes belong to whoever has the username.",
    paste: ({ issuer, id, secret }) => `CMD_OAUTH2_PROVIDERNAME=Hackspace
CMD_OAUTH2_CLIENT_ID=${id}
CMD_OAUTH2_CLIENT_SECRET=${secret}
CMD_OAUTH2_SCOPE=openid profile email
CMD_OAUTH2_AUTHORIZATION_URL=${issuer}/auth
CMD_OAUTH2_TOKEN_URL=${issuer}/token
CMD_OAUTH2_USER_PROFILE_URL=${issuer}/me
CMD_OAUTH2_USER_PROFILE_ID_ATTR=sub
CMD_OAUTH2_USER_PROFILE_USERNAME_ATTR=preferred_username
CMD_OAUTH2_USER_PROFILE_DISPLAY_NAME_ATTR=name
CMD_OAUTH2_USER_PROFILE_EMAIL_ATTR=email`,
  },
};
