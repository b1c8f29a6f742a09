// Where members talk, publish and share files.
import type { Preset } from './preset.ts';

export const COMMUNITY: Record<string, Preset> = {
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
  immich: {
    name: 'Immich',
    redirects: ['/auth/login', '/user-settings', 'app.immich:///oauth-callback'],
    where:
      "Enter these in Immich's OAuth settings, under Administration. A member's first sign-in joins any unlinked Immich account that has their email address.",
    paste: ({ issuer, id, secret }) => `Issuer URL: ${issuer}
Client ID: ${id}
Client Secret: ${secret}
Scope: openid email profile
Signing Algorithm: RS256
Auto Register: on`,
  },
  wordpress: {
    name: 'WordPress',
    redirects: ['/wp-admin/admin-ajax.php?action=openid-connect-authorize', '/openid-connect-authorize'],
    logouts: [
      '',
      '/wp-login.php?loggedout=true',
      '/wp-login.php?loggedout=true&wp_lang=en_US',
      '/wp-login.php?loggedout=true&wp_lang=en_GB',
    ],
    where:
      'Install the OpenID Connect Generic plugin, and add this to wp-config.php, above the line that loads wp-settings.php. A site in another language needs a logout URI with its own wp_lang.',
    paste: ({ issuer, id, secret }) => `define( 'OIDC_CLIENT_ID', '${id}' );
define( 'OIDC_CLIENT_SECRET', '${secret}' );
define( 'OIDC_CLIENT_SCOPE', 'openid profile email' );
define( 'OIDC_ISSUER', '${issuer}' );
define( 'OIDC_ENDPOINT_LOGIN_URL', '${issuer}/auth' );
define( 'OIDC_ENDPOINT_TOKEN_URL', '${issuer}/token' );
define( 'OIDC_ENDPOINT_USERINFO_URL', '${issuer}/me' );
define( 'OIDC_ENDPOINT_JWKS_URL', '${issuer}/jwks' );
define( 'OIDC_ENDPOINT_LOGOUT_URL', '${issuer}/session/end' );
// Otherwise a member who picks an existing username gets that account.
define( 'OIDC_LINK_EXISTING_USERS', 0 );`,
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
  synapse: {
    name: 'Synapse',
    redirects: ['/_synapse/client/oidc/callback'],
    backchannel: '/_synapse/client/oidc/backchannel_logout',
    requirePkce: true,
    where:
      "Add this to homeserver.yaml, and restart Synapse. The app's address must be its public_baseurl, and the portal must be on https. Signing out of the portal also signs out the Matrix devices that came in through that session, so members need key backup.",
    paste: ({ issuer, id, secret }) => `oidc_providers:
  - idp_id: portal
    idp_name: Hackspace
    issuer: "${issuer}"
    client_id: "${id}"
    client_secret: "${secret}"
    scopes: [openid, profile, email]
    pkce_method: always
    backchannel_logout_enabled: true
    allow_existing_users: false
    user_mapping_provider:
      config:
        subject_claim: sub
        localpart_template: "{{ user.preferred_username }}"
        confirm_localpart: true
        display_name_template: "{{ user.name }}"`,
  },
};
