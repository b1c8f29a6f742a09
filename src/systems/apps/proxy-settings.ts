// The settings that put a forward-auth app behind each proxy.
import type { Client } from './client.ts';

const FIELDS = ['User', 'Name', 'Email', 'Groups', 'Level'];
const HEADERS = FIELDS.map((field) => `Remote-${field}`);
/** CGI, WSGI and PHP read these as the same headers. */
const UNDERSCORED = FIELDS.map((field) => `Remote_${field}`);

const APP = '127.0.0.1:5000';
const CHANGE_APP = `# Change ${APP} to where the app listens. Only the proxy may be able to reach it.`;

interface Site {
  id: string;
  home: URL;
  portal: URL;
}

// PHP reads a dot in a header's name as a dash. Caddy drops any header that the visitor names in Connection.
const caddy = ({ id, home, portal }: Site): string => `${CHANGE_APP}
${home.origin} {
	route {
		request_header -Remote-*
		request_header -Remote_*
		request_header -Remote.*
		request_header Connection (?i)remote not-remote
		forward_auth ${portal.origin} {
			uri /forward-auth/${id}?
			header_up Host ${portal.host}
			header_up X-Portal-Origin {scheme}://{hostport}
			header_up -X-Portal-Proxy
			copy_headers ${HEADERS.join(' ')}
		}
		reverse_proxy ${APP}
	}
}`;

// nginx believes any certificate unless told not to.
const NGINX_TLS = `
    proxy_ssl_server_name on;
    proxy_ssl_verify on;
    proxy_ssl_verify_depth 4;
    proxy_ssl_trusted_certificate /etc/ssl/certs/ca-certificates.crt;`;

function nginxHeader(field: string): string {
  const name = field.toLowerCase();
  return `    auth_request_set $portal_${name} $upstream_http_remote_${name};
    proxy_set_header Remote-${field} $portal_${name};
    proxy_set_header Remote_${field} "";`;
}

const nginx = ({ id, home, portal }: Site): string => `${CHANGE_APP}
# These go in the server block for ${home.origin}, as its only locations.
location / {
    auth_request /.portal/check;
    auth_request_set $portal_location $upstream_http_location;
    auth_request_set $portal_cookie $upstream_http_set_cookie;
    error_page 401 = @portal_sign_in;
${FIELDS.map(nginxHeader).join('\n')}
    proxy_http_version 1.1;
    proxy_set_header Host $http_host;
    proxy_set_header Upgrade $http_upgrade;
    proxy_set_header Connection upgrade;
    proxy_set_header X-Forwarded-Proto $scheme;
    proxy_set_header X-Forwarded-For $remote_addr;
    proxy_pass http://${APP};
}
location /.portal/ {
    rewrite ^ /forward-auth/${id}? break;
    proxy_method GET;
    proxy_redirect off;
    proxy_pass_request_body off;
    proxy_set_header Content-Length "";
    proxy_set_header X-Forwarded-Proto $scheme;
    proxy_set_header X-Forwarded-Host $http_host;
    proxy_set_header X-Forwarded-Uri $request_uri;
    proxy_set_header X-Forwarded-Method $request_method;
    proxy_set_header X-Forwarded-For $remote_addr;
    proxy_set_header X-Portal-Origin $scheme://$http_host;
    proxy_set_header X-Portal-Proxy nginx;
    proxy_buffer_size 16k;
    proxy_buffers 4 16k;
    proxy_pass ${portal.origin};${portal.protocol === 'https:' ? NGINX_TLS : ''}
}
location @portal_sign_in {
    if ($portal_location = "") {
        return 401;
    }
    add_header Set-Cookie $portal_cookie;
    add_header Cache-Control no-store;
    return 302 $portal_location;
}`;

function traefik({ id, home, portal }: Site): string {
  const name = `portal-${id.replaceAll('.', '-')}`;
  return `${CHANGE_APP}
http:
  routers:
    ${name}:
      rule: Host(\`${home.hostname}\`)
      middlewares: [${name}-strip, ${name}-check]
      service: ${name}${home.protocol === 'https:' ? '\n      tls: {}' : ''}
  middlewares:
    ${name}-strip:
      headers:
        customRequestHeaders:
          X-Portal-Origin: "${home.origin}"
${['X-Portal-Proxy', ...HEADERS, ...UNDERSCORED].map((header) => `          ${header}: ""`).join('\n')}
    ${name}-check:
      forwardAuth:
        address: "${portal.origin}/forward-auth/${id}"
        authResponseHeadersRegex: "(?i)^Remote[-_]"
  services:
    ${name}:
      loadBalancer:
        servers:
          - url: "http://${APP}"`;
}

/** What to paste into each proxy. Nothing, for a client of another protocol. */
export function proxySettings(client: Client, issuer: string): { proxy: string; paste: string }[] {
  if (client.protocol !== 'forward-auth') return [];
  const site = { id: client.id, home: new URL(client.homeUrl!), portal: new URL(issuer) };
  return [
    { proxy: 'Caddy', paste: caddy(site) },
    { proxy: 'nginx', paste: nginx(site) },
    { proxy: 'Traefik', paste: traefik(site) },
  ];
}
