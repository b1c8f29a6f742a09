/** Calls the portal's API as a new client with these scopes. */
export async function apiClient(portal, scopes) {
  const app = await portal.addApp({ grants: 'client_credentials', scopes }, []);
  return Object.assign(apiCaller(portal, (await app.ownToken(scopes)).access_token), { id: app.id });
}

export const apiCaller = (portal, token) => async (method, path, body) => {
  const response = await fetch(`${portal.issuer}/api/v1${path}`, {
    method,
    headers: token ? { authorization: `Bearer ${token}` } : {},
    body: typeof body === 'object' ? JSON.stringify(body) : body,
  });
  return { status: response.status, json: await response.json() };
};
