export const ROUTES = {
  authorization: '/auth',
  code_verification: '/device',
  device_authorization: '/device/auth',
  end_session: '/session/end',
  introspection: '/token/introspection',
  jwks: '/jwks',
  pushed_authorization_request: '/request',
  registration: '/reg',
  revocation: '/token/revocation',
  token: '/token',
  userinfo: '/me',
} as const;

export type Endpoint = keyof typeof ROUTES | 'resume' | 'device_resume' | 'end_session_step' | 'discovery';

const EXACT = new Map<string, Endpoint>([
  ...Object.entries(ROUTES).map(([name, path]) => [path, name] as [string, Endpoint]),
  ['/.well-known/openid-configuration', 'discovery'],
  ['/.well-known/oauth-authorization-server', 'discovery'],
  [`${ROUTES.end_session}/confirm`, 'end_session_step'],
  [`${ROUTES.end_session}/success`, 'end_session_step'],
]);

/** Which of the provider's endpoints a path belongs to. No other path reaches it. */
export function endpointAt(path: string): Endpoint | undefined {
  if (EXACT.has(path)) return EXACT.get(path);
  if (/^\/auth\/[\w-]+$/.test(path)) return 'resume';
  return /^\/device\/[\w-]+$/.test(path) ? 'device_resume' : undefined;
}

/** Endpoints that a member's browser visits, with our session cookie. */
export const BROWSER_ENDPOINTS: Endpoint[] = [
  'authorization',
  'resume',
  'end_session',
  'end_session_step',
  'code_verification',
  'device_resume',
];

/** Endpoints at which a client says who it is. */
export const CLIENT_ENDPOINTS: Endpoint[] = [
  'token',
  'introspection',
  'revocation',
  'device_authorization',
  'pushed_authorization_request',
];
