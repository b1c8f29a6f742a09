// Loaded into a server with --import. It counts the statements that the server sends to Postgres.
import { createRequire } from 'node:module';

const { prototype } = createRequire(process.argv[1])('pg').Client;
const { query } = prototype;
let count = 0;
prototype.query = function counted(...args) {
  count++;
  return query.apply(this, args);
};
process.on('message', () => process.send({ queries: count })).channel.unref();
