import { giveFob } from '../support/factors.js';
import { unique } from '../support/portal.js';

/** A controller, with a role of its own name. */
export async function addDoor(portal, settings = {}) {
  const id = unique('laser-');
  await portal.roles.add(id);
  const { secret } = await portal.apps.add(id, { protocol: 'controller', name: 'Laser', ...settings }, [id]);
  const post = async (path, body) => {
    const response = await fetch(`${portal.issuer}/api/v1/access/${path}`, {
      method: 'POST',
      headers: { authorization: `Basic ${btoa(`${id}:${secret}`)}` },
      body: JSON.stringify(body),
    });
    return response.json();
  };
  return {
    id,
    secret,
    page: `/admin/doors/${id}`,
    tap: (uid) => post('check', { uid }),
    upload: (events) => post('events', { events }),
    /** A new member who holds its role, and a fob. */
    async addUser(fields, until) {
      const member = await portal.addMember(fields);
      await portal.membership.grantRole(id, member.id, until);
      return { ...member, uid: await giveFob(portal, member) };
    },
  };
}
