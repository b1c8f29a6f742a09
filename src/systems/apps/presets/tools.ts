// Tools for running the space.
import type { Preset } from './preset.ts';

export const TOOLS: Record<string, Preset> = {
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
  'node-red': {
    name: 'Node-RED',
    redirects: ['/auth/strategy/callback'],
    where:
      "Run npm install passport-openidconnect in Node-RED's user folder, add this to its settings.js, and restart it. It guards the editor, not dashboards or HTTP nodes.",
    paste: ({ issuer, id, secret, url }) => `adminAuth: {
  type: 'strategy',
  strategy: {
    name: 'openidconnect',
    label: 'Sign in',
    strategy: require('passport-openidconnect').Strategy,
    options: {
      issuer: '${issuer}',
      authorizationURL: '${issuer}/auth',
      tokenURL: '${issuer}/token',
      clientID: '${id}',
      clientSecret: '${secret}',
      callbackURL: ${JSON.stringify(`${url}/auth/strategy/callback`)},
      nonce: true,
      verify(issuer, profile, context, idToken, done) {
        const { sub, groups } = JSON.parse(Buffer.from(idToken.split('.')[1], 'base64url'));
        if ([groups].flat().includes('admin')) done(null, { username: sub });
        else done(new Error('You are not in the admin group'));
      },
    },
  },
  users: async (username) => ({ username, permissions: '*' }),
},`,
    groups: 'Only the group "admin" gets in, because the editor can run any command on its server.',
  },
};
