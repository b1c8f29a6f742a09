// The portal's memory through ten minutes of all four workloads.
import { startPortal, withBench } from './servers.js';
import { round } from './statistics.js';
import { measure, WORKLOADS } from './workloads.js';

await withBench(async () => {
  const portal = await startPortal();
  console.log(`Idle: ${round(portal.idleMb)} MB`);
  for (let minute = 1; minute <= 10; minute++) {
    for (const workload of WORKLOADS) await measure(portal, workload, 60 / WORKLOADS.length);
    console.log(
      `Minute ${minute}: ${round(portal.memoryMb())} MB, peak ${round(portal.memoryMb('VmHWM'))} MB`,
    );
  }
});
