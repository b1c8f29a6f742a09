import { expect } from 'chai';
import pg from 'pg';
import { times, until } from '../support/wait.js';

/**
 * Presents a single-use code or token many times at once, and returns the tokens of the one winner.
 *
 * A loser revokes the grant, as reuse must, and could do so before the winner is answered. Revoking is
 * therefore held back until every use has been judged. Each waiting loser holds a connection, so
 * `count` must leave some of each node's pool free.
 */
export async function onlyWinner(portal, count, use) {
  const holder = new pg.Client(portal.env.DATABASE_URL);
  const [winners, errors] = [[], []];
  let race;
  await holder.connect();
  try {
    await holder.query('begin');
    await holder.query('select from grants for key share');
    race = times(count, () =>
      use().then(
        (tokens) => winners.push(tokens),
        (error) => errors.push(error),
      ),
    );
    await until(async () => {
      const waiting = await portal.db.rows(
        `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'
         and query like '%delete from grants%'`,
      );
      return winners.length + errors.length + waiting.length >= count;
    }, 'every use to be judged');
  } finally {
    await holder.end();
  }
  await race;
  expect(winners).to.have.length(1);
  expect(errors.map((error) => error.error ?? error)).to.deep.equal(Array(count - 1).fill('invalid_grant'));
  return winners[0];
}
