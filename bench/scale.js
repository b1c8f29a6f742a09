// The same portal with 1,000 members and tokens, and with 100,000 members and 1,000,000 tokens.
import { interleave, mapValues, readOptions } from './rounds.js';
import { startPortal, withBench } from './servers.js';
import { round } from './statistics.js';

const options = readOptions();
const results = await withBench(async () => {
  const small = await startPortal({ signedIn: 500 });
  const large = await startPortal({ signedIn: 500, members: 100_000, tokensEach: 10 });
  return interleave({ small, large }, options);
});
const table = mapValues(results, ({ small, large }) => ({
  small: small.ops,
  large: large.ops,
  ratio: round(large.ops / small.ops, 2),
}));
if (options.json) console.log(JSON.stringify(table, null, 2));
else console.table(table);
