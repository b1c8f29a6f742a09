// `npm run bench`: the portal, Better Auth ("peer") and the bare library, side by side.
import { cpus } from 'node:os';
import { interleave, mapValues, readOptions } from './rounds.js';
import { startBare, startPeer, startPortal, withBench } from './servers.js';
import { round } from './statistics.js';

const options = readOptions();
const report = await withBench(async () => {
  const servers = { portal: await startPortal() };
  if (options.workloads.some((workload) => workload !== 'forward_auth'))
    Object.assign(servers, { peer: await startPeer(), bare: await startBare() });
  const results = await interleave(servers, options);
  return {
    machine: `${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}`,
    method: { connections: options.connections, rounds: options.rounds, seconds: options.seconds },
    results,
    servers: mapValues(servers, (server) => ({
      startMs: round(server.startMs),
      idleMb: round(server.idleMb),
      peakMb: round(server.memoryMb('VmHWM')),
    })),
    ratios: mapValues(results, ({ portal, peer, bare }) => ({
      peer: peer && round(portal.ops / peer.ops, 2),
      bare: bare && round(portal.ops / bare.ops, 2),
    })),
  };
});

if (options.json) console.log(JSON.stringify(report, null, 2));
else {
  console.log(report.machine);
  for (const [workload, byServer] of Object.entries(report.results)) {
    const { peer, bare } = report.ratios[workload];
    const against = peer
      ? `${peer} times the peer, ${round(bare * 100)}% of the bare library`
      : 'portal only';
    console.log(`\n${workload}: ${against}`);
    console.table(byServer, ['ops', 'p99Ms', 'cpuMs', 'queries']);
  }
  console.table(report.servers);
}
