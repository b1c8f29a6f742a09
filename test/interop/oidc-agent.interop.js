import { join } from 'node:path';
import { expect } from 'chai';
import { decodeJwt } from 'jose';
import { press, signInByEmail, useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';
import { start } from '../support/process.js';
import { until } from '../support/wait.js';
import { installed, ownHome, startGroup } from './programs.js';

describe('oidc-agent', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  let agent, generator;
  after(() => Promise.all([generator?.stop(), agent?.stop()]));

  it('signs in as a public client by the device flow, and refreshes until the member is disabled', async () => {
    await portal.apps.add('terminal', { public: true, grants: ['device_code', 'refresh_token'] }, ['member']);
    const home = ownHome();
    const socket = join(home.HOME, 'agent');
    const env = { ...home, OIDC_CONFIG_DIR: home.HOME, OIDC_SOCK: socket, OIDC_ENCRYPTION_PW: 'for a test' };
    agent = startGroup(
      '/usr/bin/stdbuf',
      [
        '-oL',
        installed('/usr/bin/oidc-agent'),
        '--console',
        '--no-autoreauthenticate',
        `--socket-path=${socket}`,
      ],
      env,
    );
    await agent.prints(/OIDC_SOCK/);

    generator = startGroup(
      '/usr/bin/oidc-gen',
      [
        'space',
        `--issuer=${portal.issuer}`,
        '--client-id=terminal',
        '--client-secret=',
        '--flow=device',
        // It repeats this list at each refresh, whatever was granted.
        '--scope=openid email groups offline_access',
        '--prompt=none',
        '--pw-env',
        '--no-url-call',
      ],
      env,
    );
    const [, url, code] = await until(() => {
      expect(generator.code, generator.stderr).to.equal(undefined);
      return /visit:\s+(\S+)\s+And enter the code: (\S+)\s/.exec(generator.stderr);
    }, 'the code from oidc-gen');
    const [page, member] = [await newBrowser(), await portal.addMember()];
    await page.goto(url);
    await page.fill('[name=code]', code);
    await press(page, 'Continue');
    await press(page, 'Sign it in');
    await signInByEmail(page, member.email, portal.mailbox);
    expect((await generator.ended).code, generator.stderr).to.equal(0);

    const refresh = () => start('/usr/bin/oidc-token', ['--force-new', 'space'], { env }).ended;
    // The second one needs the refresh token that the first was given in exchange.
    const [first, second] = [await refresh(), await refresh()];
    for (const { code, stdout, stderr } of [first, second]) {
      expect(code, stderr).to.equal(0);
      expect(decodeJwt(stdout.trim())).to.include({ sub: member.id, client_id: 'terminal' });
    }
    expect(second.stdout).not.to.equal(first.stdout);

    await portal.membership.setDisabled(member.id, true);
    expect(await refresh()).to.include({ code: 1, stdout: '' });
  });
});
