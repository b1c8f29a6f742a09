import { giveFob } from './factors.js';
import { unique } from './portal.js';

/** Makes a controller's three calls with this id and secret. */
export function callAs(portal, id, secret) {
  const call = async (method, path, body, headers) => {
    const response = await fetch(`${portal.address}/api/v1/access/${path}`, {
      method,
      headers: { authorization: `Basic ${btoa(`${id}:${secret}`)}`, ...headers },
      body: body?.constructor === Object ? JSON.stringify(body) : body,
    });
    const text = await response.text();
    const json =
      text && response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : undefined;
    return { status: response.status, headers: response.headers, text, json };
  };
  return {
    id,
    secret,
    call,
    check: async (uid) => (await call('POST', 'check', { uid })).json,
    list: async () => (await call('GET', 'list')).json.fobs,
    upload: async (events) => (await call('POST', 'events', { events })).json,
  };
}

/** A new controller, which a role of its own opens. */
export async function addController(portal, settings = {}) {
  const [id, role] = [unique('door-'), unique('inducted-')];
  await portal.roles.add(role);
  const { secret } = await portal.apps.add(id, { protocol: 'controller', ...settings }, [role]);
  return {
    ...callAs(portal, id, secret),
    role,
    /** A new member with the role and a fob. */
    async addUser(fields = {}, uid) {
      const member = await portal.addMember(fields, [role]);
      if (uid) await portal.keyfobs.add(member, uid);
      return { ...member, uid: uid ?? (await giveFob(portal, member)) };
    },
    taps: () =>
      portal.db.rows(
        'select member_id, allowed, reason, offline from door_taps where client_id = $1 order by id',
        [id],
      ),
  };
}
