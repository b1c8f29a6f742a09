export const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';
export const JWT_BEARER_GRANT = 'urn:ietf:params:oauth:grant-type:jwt-bearer';

/** The grants that have a short name here and a URN in the protocol. */
const GRANT_URNS: Record<string, string> = { device_code: DEVICE_GRANT, 'jwt-bearer': JWT_BEARER_GRANT };
export const grantType = (name: string): string => GRANT_URNS[name] ?? name;
export const grantName = (type: string): string =>
  Object.keys(GRANT_URNS).find((name) => GRANT_URNS[name] === type) ?? type;

/** These give a client a token as itself, and never as a member. */
export const isOwnGrant = (nameOrType: unknown): boolean =>
  ['client_credentials', 'jwt-bearer'].includes(grantName(String(nameOrType)));
