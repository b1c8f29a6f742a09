// What a program can use, as lists of lines. A release's lists must all be found in today's.

/** Each command with its arguments and flags. `Command` is the class that `runCommand` builds them from. */
export async function commandLines(runCommand, Command) {
  const { parseAsync } = Command.prototype;
  const lines = [];
  function describe(command, path) {
    lines.push(path);
    for (const [index, { variadic }] of command.registeredArguments.entries())
      lines.push(`${path} argument ${index + 1}`, ...(variadic ? [`${path} argument ${index + 1}...`] : []));
    for (const { short, long, required, argChoices = [] } of command.options) {
      for (const flag of [short, long].filter(Boolean))
        lines.push(`${path} ${flag}${required ? ' VALUE' : ''}`);
      for (const choice of argChoices) lines.push(`${path} ${long} ${choice}`);
    }
    for (const child of command.commands)
      for (const name of [child.name(), ...child.aliases()]) describe(child, `${path} ${name}`);
  }
  Command.prototype.parseAsync = async function describeInstead() {
    describe(this, 'portal');
  };
  try {
    await runCommand([]);
  } finally {
    Command.prototype.parseAsync = parseAsync;
  }
  return lines;
}

/** The names that these functions look up, when every optional part is switched on. */
export function settingNames(...readers) {
  const names = new Set();
  const given = {
    ISSUER: 'http://localhost:3000',
    METRICS_PORT: '9000',
    STATION_CLIENT_ID: 'station',
    STATION_CLIENT_SECRET: 'secret',
  };
  const env = new Proxy(given, { get: (target, name) => (names.add(name), target[name]) });
  for (const read of readers) read(env);
  return [...names].sort();
}

export const routeLines = (routers) =>
  Object.values(routers)
    .flatMap((router) => router.stack)
    .flatMap(({ methods, path }) => methods.map((method) => `${method} ${path.replace(/:\w+/g, ':')}`))
    .filter((line) => !line.startsWith('HEAD'));

export async function discoveryLines(issuer) {
  const lines = (name, value) => {
    if (Array.isArray(value)) return [name, ...value.flatMap((item) => lines(name, item))];
    if (typeof value !== 'object') return [`${name} ${String(value).replace(issuer, 'ISSUER')}`];
    return Object.entries(value).flatMap(([key, inner]) => lines(`${name} ${key}`, inner));
  };
  const documents = ['openid-configuration', 'oauth-authorization-server'].map(async (name) =>
    lines(name, await (await fetch(`${issuer}/.well-known/${name}`)).json()),
  );
  return (await Promise.all(documents)).flat();
}

/** With these, discovery names everything that it can. */
export const EVERY_FEATURE = {
  DYNAMIC_REGISTRATION: 'true',
  TRUSTED_PROXIES: '127.0.0.1',
  CLIENT_CERT_HEADER: 'X-Client-Cert',
};
