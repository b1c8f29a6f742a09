export const API_PREFIX = '/api/v1';

/** RFC 9728 puts this between a resource's host and its path. */
export const RESOURCE_METADATA = '/.well-known/oauth-protected-resource';

/** The portal's own address stands for its API too. */
export const isOurApi = (url: string, issuer: string): boolean =>
  [issuer, `${issuer}/`].includes(url) || `${url}/`.startsWith(`${issuer}${API_PREFIX}/`);
