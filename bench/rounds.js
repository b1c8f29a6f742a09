import { parseArgs } from 'node:util';
import { median, round } from './statistics.js';
import { canRun, measure, WORKLOADS } from './workloads.js';

export function readOptions() {
  const text = (usual) => ({ type: 'string', default: usual });
  const { values } = parseArgs({
    options: {
      json: { type: 'boolean' },
      rounds: text('5'),
      seconds: text('4'),
      connections: text('16'),
      only: text(WORKLOADS.join()),
    },
  });
  const options = {
    json: values.json,
    rounds: Number(values.rounds),
    seconds: Number(values.seconds),
    connections: Number(values.connections),
    workloads: values.only.split(','),
  };
  const inRange = (number) => number >= 1 && number <= 60;
  if (
    !inRange(options.rounds) ||
    !inRange(options.seconds) ||
    !(Number.isInteger(options.connections) && options.connections >= 1 && options.connections <= 16) ||
    options.workloads.some((name) => !WORKLOADS.includes(name))
  ) {
    throw new Error(
      `--rounds and --seconds go from 1 to 60, --connections from 1 to 16, and --only takes any of ${WORKLOADS.join()}.`,
    );
  }
  return options;
}

/** Medians by workload and server. Servers take turns within each round, so a noisy spell hits them alike. */
export async function interleave(servers, { rounds, seconds, connections, workloads }) {
  const namesFor = (workload) => Object.keys(servers).filter((name) => canRun(servers[name], workload));
  const samples = Object.fromEntries(
    workloads.map((workload) => [workload, Object.fromEntries(namesFor(workload).map((name) => [name, []]))]),
  );
  for (let turn = 0; turn <= rounds; turn++) {
    console.error(turn ? `Round ${turn} of ${rounds}` : 'Warming up');
    for (const workload of workloads) {
      const names = namesFor(workload);
      for (const index of names.keys()) {
        const name = names[(index + turn) % names.length];
        const sample = await measure(servers[name], workload, seconds, connections);
        if (turn) samples[workload][name].push(sample);
      }
    }
  }
  const summarise = (runs) => ({
    ...mapValues(runs[0], (_, figure) => round(median(runs.map((run) => run[figure])), 2)),
    opsByRound: runs.map(({ ops }) => round(ops)),
  });
  return mapValues(samples, (byServer) => mapValues(byServer, summarise));
}

export const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
