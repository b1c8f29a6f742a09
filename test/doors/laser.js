import { addController } from '../support/controller.js';

/** A controller called Laser, with its admin page. Its users' role may have a last day. */
export async function addDoor(portal, settings) {
  const door = await addController(portal, { name: 'Laser', ...settings });
  return {
    ...door,
    page: `/admin/doors/${door.id}`,
    async addUser(fields, until) {
      const user = await door.addUser(fields);
      if (until) await portal.membership.grantRole(door.role, user.id, until);
      return user;
    },
  };
}
