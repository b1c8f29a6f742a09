import { expect } from 'chai';
import fc from 'fast-check';
import { DAY, HOUR, MINUTE, Perhaps } from './model.js';
import { readDoorLists } from './probes.js';
import { Space } from './space.js';
import { DEVICES, found, JOINING, lastKeyholder, STANDING } from './steps.js';
import { RARE, UPKEEP } from './upkeep.js';

const SEED = Number(process.env.YEAR_SEED ?? 1);

const wait = (duration) => (space) => space.pass(duration);
const TIME = {
  '21 minutes pass': wait(21 * MINUTE),
  '2 hours pass': wait(2 * HOUR),
  ...Object.fromEntries([2, 5, 9, 19, 27, 29, 31].map((days) => [`${days} days pass`, wait(days * DAY)])),
};
const SEASONAL = { ...JOINING, ...STANDING, ...DEVICES, ...UPKEEP, ...TIME };
const STEPS = { ...SEASONAL, ...RARE };

const WAYS_IN = [
  ...['session cookie', 'magic link', 'address', 'passkey', 'fob sign-in', 'trainer page'],
  ...['making a card', 'card'],
  ...['plastic', 'bronze', 'silver', 'gold'].map((level) => `/auth at ${level}`),
  ...['refresh token', 'offline token', 'userinfo', 'introspection', 'client secret'],
  ...['DiscourseConnect', 'forward-auth', 'entrance check', 'entrance list', 'cutter check', 'cutter list'],
];

/** Every seasonal step three times over. Little time passes between backup and restore, so that much is still live. */
function planYear() {
  const kinds = Object.keys(SEASONAL);
  const shuffled = fc.shuffledSubarray(kinds, { minLength: kinds.length });
  const [first, second, third] = fc.sample(shuffled, { seed: SEED, numRuns: 3, unbiased: true });
  const undone = second.filter((kind) => !(kind in TIME)).slice(0, 8);
  const rest = second.filter((kind) => !undone.includes(kind));
  const [backup, newKey, restore] = Object.keys(RARE);
  return [...first, backup, ...undone, newKey, restore, ...rest, ...third];
}

class NobodyFits extends Error {}

function picker() {
  const dice = fc.sample(fc.nat(), { seed: SEED, numRuns: 2000, unbiased: true });
  return (choices) => {
    if (!choices.length) throw new NobodyFits();
    return choices[dice.pop() % choices.length];
  };
}

/**
 * All that the model judges differently than at its last try, the latest things of the person concerned, and
 * those that have lain longest. To try everything each time would be slow, and would let no session go idle.
 */
function worthTrying({ kept }, who) {
  const changed = kept.filter((thing) => JSON.stringify(thing.expects()) !== thing.lastExpected);
  const theirs = kept.filter((thing) => who && thing.who === who).slice(-4);
  const oldest = kept.toSorted((a, b) => (a.lastTried ?? 0) - (b.lastTried ?? 0)).slice(0, 2);
  return [...new Set([...changed, ...theirs, ...oldest])];
}

async function tryThings(space, things) {
  const results = await readDoorLists(space);
  const tryOne = async (thing) => {
    const expected = thing.expects();
    for (const [way, got] of Object.entries(await thing.tries()))
      results.push({ name: `${thing.who ?? 'an app'}'s ${thing.name}`, way, expected: expected[way], got });
    Object.assign(thing, { lastExpected: JSON.stringify(thing.expects()), lastTried: space.model.now });
  };
  for (let from = 0; from < things.length; from += 8) {
    await space.portal.db.run('delete from rate_limits');
    await Promise.all(things.slice(from, from + 8).map(tryOne));
  }
  return results;
}

const disagreements = (results) =>
  results
    .filter(({ got, expected }) =>
      expected instanceof Perhaps ? got && got !== expected.answer : got !== expected,
    )
    .map(
      ({ name, way, got, expected }) =>
        `Wrong ${got ? 'YES' : 'no'} by ${way}, with ${name}: got ${got ?? 'no'}, not ${expected?.answer ?? expected ?? 'no'}`,
    );

describe(`a year in a hackspace (YEAR_SEED=${SEED})`, () => {
  const space = new Space();
  before(() => space.open());
  after(() => space.close());

  it('gives nobody a yes that the model does not, by any way in', async () => {
    const { model } = space;
    const [start, pick, diary, ran, answers] = [model.now, picker(), [], new Set(), new Set()];

    async function judge(things) {
      const results = await tryThings(space, things);
      const wrong = disagreements(results);
      if (wrong.length) expect.fail([...wrong.slice(0, 10), 'After:', ...diary.slice(-25)].join('\n'));
      for (const { way, got } of results) answers.add(`${way}: ${got ? 'yes' : 'no'}`);
    }

    await found(space);
    const plan = planYear();
    for (const kind of plan) {
      space.pass();
      await space.portal.db.run('delete from rate_limits');
      let who;
      try {
        who = await STEPS[kind](space, pick);
      } catch (error) {
        if (!(error instanceof NobodyFits))
          throw new Error(`"${kind}" failed after:\n${diary.slice(-25).join('\n')}`, { cause: error });
        if (!ran.has(kind) && plan.length < 200) plan.push(kind);
        continue;
      }
      model.settle();
      ran.add(kind);
      diary.push(`Day ${Math.floor((model.now - start) / DAY)}: ${who ? `${who} ${kind}` : kind}`);
      await judge(worthTrying(space, who));
    }
    await lastKeyholder(space);
    await judge(space.kept);

    expect(model.now - start).to.be.above(365 * DAY);
    const neverRan = Object.keys(STEPS).filter((kind) => !ran.has(kind));
    const neverGiven = WAYS_IN.flatMap((way) => [`${way}: yes`, `${way}: no`]).filter(
      (one) => !answers.has(one),
    );
    expect({ neverRan, neverGiven }).to.deep.equal({ neverRan: [], neverGiven: [] });
  }).timeout(10 * MINUTE);
});
