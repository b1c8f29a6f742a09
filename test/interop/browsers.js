// Debian's Firefox and WebKitGTK, each behind the same few steps.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import puppeteer from 'puppeteer-core';
import { freePort } from '../../adapters/embedded-postgres/cluster.ts';
import { until } from '../support/wait.js';
import { installed, ownHome, startGroup } from './programs.js';

/** A proxy that hangs up. A browser sends it everything but loopback, so nothing leaves this machine. */
async function deadEndProxy(atEnd) {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  atEnd(() => server.close());
  return server.address().port;
}

export async function openFirefox(atEnd) {
  const [home, proxyPort] = [ownHome(), await deadEndProxy(atEnd)];
  const browser = await puppeteer.launch({
    browser: 'firefox',
    executablePath: installed('/usr/bin/firefox-esr'),
    userDataDir: join(home.HOME, 'profile'),
    env: { PATH: process.env.PATH, ...home, MOZ_REMOTE_SETTINGS_DEVTOOLS: '1' },
    // Puppeteer's own preferences turn off updates, telemetry and the like.
    extraPrefsFirefox: {
      'network.proxy.type': 1,
      'network.proxy.http': '127.0.0.1',
      'network.proxy.http_port': proxyPort,
      'network.proxy.ssl': '127.0.0.1',
      'network.proxy.ssl_port': proxyPort,
      'network.proxy.failover_direct': false,
      'network.proxy.allow_bypass': false,
      'network.dns.disabled': true,
      'network.trr.mode': 5,
      'network.captive-portal-service.enabled': false,
      'network.connectivity-service.enabled': false,
      'dom.push.connection.enabled': false,
      'dom.ipc.processPrelaunch.enabled': false,
    },
  });
  atEnd(() => browser.close());
  const [page] = await browser.pages();
  return {
    open: (url) => page.goto(url),
    type: (selector, text) => page.type(selector, text),
    click: (selector) => page.click(selector),
    run: (expression) => page.evaluate(expression),
  };
}

export async function openWebKit(atEnd) {
  const [home, port, proxy] = [ownHome(), await freePort(), `127.0.0.1:${await deadEndProxy(atEnd)}`];
  const screen = startGroup('/usr/bin/Xvfb', ['-displayfd', '1', '-nolisten', 'tcp'], home);
  // Asked rather than killed, so that it takes its socket with it.
  atEnd(() => screen.stop('SIGTERM'));
  const [, display] = await screen.prints(/^(\d+)\n/);
  const driver = startGroup('/usr/bin/WebKitWebDriver', [`--port=${port}`], {
    ...home,
    DISPLAY: `:${display}`,
    NO_AT_BRIDGE: '1',
    GSETTINGS_BACKEND: 'memory',
    WEBKIT_DISABLE_COMPOSITING_MODE: '1',
  });
  atEnd(() => driver.stop());
  await until(() => fetch(`http://127.0.0.1:${port}/status`).catch(() => false), 'WebKitWebDriver');

  async function post(path, body = {}) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, {
      method: 'POST',
      body: JSON.stringify(body),
    });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`WebDriver ${path}: ${value.error}: ${value.message}`);
    return value;
  }
  const { sessionId } = await post('/session', {
    capabilities: {
      alwaysMatch: {
        proxy: {
          proxyType: 'manual',
          httpProxy: proxy,
          sslProxy: proxy,
          noProxy: ['localhost', '127.0.0.1'],
        },
      },
    },
  });
  const session = `/session/${sessionId}`;
  async function element(selector) {
    const [id] = Object.values(await post(`${session}/element`, { using: 'css selector', value: selector }));
    return `${session}/element/${id}`;
  }
  return {
    open: (url) => post(`${session}/url`, { url }),
    type: async (selector, text) => post(`${await element(selector)}/value`, { text }),
    click: async (selector) => post(`${await element(selector)}/click`),
    run: (expression) => post(`${session}/execute/sync`, { script: `return ${expression}`, args: [] }),
  };
}
