import { expect } from 'chai';
import { apiClient } from '../support/api.js';
import { usePortal } from '../support/portal.js';

describe('an address that has passed to another member', () => {
  const portal = usePortal();

  it('makes the sync warn when it links by that address', async () => {
    const { id, email } = await portal.addMember();
    await portal.membership.update(id, { email: `new-${email}` });
    await portal.addMember({ email });
    const { json } = await (await apiClient(portal, 'members:write'))('PUT', '/members/17', { email });
    expect(json.warnings.join()).to.include("used to be another member's address");
  });
});
