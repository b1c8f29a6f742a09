import { expect } from 'chai';
import { App } from '../support/app.js';
import {
  becomeFirstAdmin,
  click,
  expectAccessible,
  heading,
  press,
  signInByEmail,
  useChromium,
  visitApp,
} from '../support/chromium.js';
import { usePortal } from '../support/portal.js';
import { useSite } from '../support/site.js';

describe('an empty install, in Chromium', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  const site = useSite();

  it('goes from the setup link to a member signing in to an app, with no terminal', async () => {
    const page = await newBrowser();
    const tab = (name) => page.getByRole('navigation', { name: 'Admin' }).getByRole('link', { name }).click();
    const upload = async (csv) => {
      await page.setInputFiles('[name=file]', {
        name: 'members.csv',
        mimeType: 'text/csv',
        buffer: Buffer.from(csv),
      });
      await press(page, 'Preview');
    };
    await becomeFirstAdmin(page, portal);

    await tab('Members');
    await click(page, 'Import');
    await upload('Name;E-mail;Joined\nTest Member;member@example.org;01/02/2024\n');
    await page.getByText('could have its day or its month first').waitFor();
    await expectAccessible(page, 'admin-import');
    await page.selectOption('[name=dateOrder]', 'day-first');
    await upload(
      'Name;E-mail;Joined;Roles\nTest Member;member@example.org;01/02/2024;\n李;li@example.org;;keyholder\n',
    );
    await heading(page, '2 to add, 0 to change, 0 unchanged');
    await expectAccessible(page, 'admin-preview');
    await press(page, 'Import');
    await expectAccessible(page, 'admin-imported');
    await click(page, 'See the members');
    await expectAccessible(page, 'admin-members');
    await click(page, 'Add a member');
    await expectAccessible(page, 'admin-member-new');

    await tab('Roles');
    await expectAccessible(page, 'admin-roles');
    await page.fill('[name=name]', 'laser');
    await press(page, 'Add role');
    await page.fill('#new-claims', '{"groups": ["laser"]}');
    await press(page, 'Add ClaimSet');
    await page.fill('[name=email]', 'member@example.org');
    await page.fill('[name=until]', '2999-01-01');
    await press(page, 'Grant');
    await expectAccessible(page, 'admin-role');
    await click(page, 'Test Member');
    await expectAccessible(page, 'admin-member');

    await tab('Apps');
    await click(page, 'Add an app');
    await page.fill('[name=url]', site.url);
    await press(page, 'Fill in the form');
    await page.getByLabel('Every member').uncheck();
    await page.getByLabel('laser', { exact: true }).check();
    await expectAccessible(page, 'admin-client-new');
    await press(page, 'Add app');
    const app = await App.connect(portal.issuer, 'grafana', await page.textContent('#client-secret'));
    await expectAccessible(page, 'admin-client-secret');
    await click(page, 'Done');
    await page.getByText('More settings').click();
    await expectAccessible(page, 'admin-client');

    const member = await newBrowser();
    app.redirectUri = `${site.url}/login/generic_oauth`;
    const tokens = await visitApp(member, app, {}, () =>
      signInByEmail(member, 'member@example.org', portal.mailbox),
    );
    expect(tokens.claims()).to.deep.include({ name: 'Test Member', groups: ['laser'] });
    await member.goto(`${portal.issuer}/account/activity`);
    await expectAccessible(member, 'account-activity');

    await tab('Explain');
    await page.fill('[name=member]', 'test');
    await press(page, 'Explain');
    await page.getByText('Test Member can sign in to Grafana').waitFor();
    await expectAccessible(page, 'admin-explain');
    for (const name of ['Overview', 'Apps', 'Audit log']) {
      await tab(name);
      await expectAccessible(page, `admin-${name.split(' ')[0].toLowerCase()}`);
    }
  });
});
