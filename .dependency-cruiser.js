// The floors, from the ground up. Each may import only from itself and those before it, types included.
const FLOORS = [
  'src/base/',
  'src/config/',
  'adapters/',
  'src/systems/ground.ts',
  'src/systems/records/',
  'src/systems/members/',
  'src/systems/apps/',
  'src/systems/access/',
  'src/systems/sign-in/',
  'src/systems/doors/',
  'src/systems/membership/',
  'src/systems/index.ts',
  'src/http/',
  '(interactions|src/api|src/oidc|src/keyfob-station)/',
  'src/server/',
  '(src/cli/|src/main.ts)',
];

const anyOf = (floors) => `^(${floors.join('|')})`;

export default {
  forbidden: [
    { name: 'circle', severity: 'error', from: {}, to: { circular: true } },
    ...FLOORS.slice(0, -1).map((floor, index) => ({
      name: 'upward-import',
      severity: 'error',
      from: { path: anyOf([floor]) },
      to: { path: anyOf(FLOORS.slice(index + 1)) },
    })),
    { name: 'on-no-floor', severity: 'error', from: {}, to: { path: '^src/', pathNot: anyOf(FLOORS) } },
  ],
  options: { tsPreCompilationDeps: true, exclude: 'node_modules' },
};
