// On a machine with memory to spare, V8 would use 200 MB for a live heap of 16 MB.
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

// V8 doubles it, so it stops at 32 MB. The young generation is two of them.
const LARGE_ENOUGH = 24 * 2 ** 20;

function semiSpaceBytes(): number {
  const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
  return young ? young.space_used_size + young.space_available_size : 0;
}

export function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=100');

  // --max-semi-space-size works only on node's command line, which `portal` does not control.
  let stopped = false;
  setInterval(() => {
    const largeEnough = semiSpaceBytes() >= LARGE_ENOUGH;
    if (largeEnough !== stopped) setFlagsFromString(`--semi-space-growth-factor=${largeEnough ? 1 : 2}`);
    stopped = largeEnough;
  }, 250).unref();
}
