// On a machine with memory to spare, V8 would use 200 MB for a live heap of 16 MB.
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

const YOUNG_GENERATION_BYTES = 64 * 2 ** 20;

const youngGenerationBytes = (): number =>
  getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space')?.space_size ?? 0;

export function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=30');

  // --max-semi-space-size works only on node's command line, which `portal` does not control.
  let stopped = false;
  setInterval(() => {
    const largeEnough = youngGenerationBytes() >= YOUNG_GENERATION_BYTES;
    if (largeEnough !== stopped) setFlagsFromString(`--semi-space-growth-factor=${largeEnough ? 1 : 2}`);
    stopped = largeEnough;
  }, 250).unref();
}
