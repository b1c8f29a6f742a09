import { expect } from 'chai';
import fc from 'fast-check';
import {
  amrOf,
  authTimeOf,
  levelNeeded,
  levelOf,
  LEVELS,
  levelToName,
  satisfies,
} from '../../src/base/levels.ts';

const [NOW, WINDOW] = [100, 20];
const rank = (level) => LEVELS.indexOf(level);
const time = fc.option(fc.integer({ min: 50, max: NOW }), { nil: undefined, freq: 2 });
const proofs = fc.record({ email: time, keyfob: time, totp: time, passkey: time });
const level = fc.constantFrom(...LEVELS);
const at = (given, now = NOW) => levelOf(given, now, WINDOW);

describe('the level function', () => {
  for (const [given, expected] of [
    [{}, undefined],
    [{ totp: 100 }, undefined],
    [{ keyfob: 100 }, 'plastic'],
    [{ keyfob: 100, totp: 100 }, 'plastic'],
    [{ email: 81 }, 'silver'],
    [{ email: 80 }, 'bronze'],
    [{ email: 1, keyfob: 100 }, 'bronze'],
    [{ passkey: 80 }, 'bronze'],
    [{ passkey: 81 }, 'gold'],
    [{ email: 1, totp: 81 }, 'gold'],
    [{ passkey: 1, totp: 81 }, 'gold'],
    [{ email: 90, totp: 80 }, 'silver'],
  ]) {
    it(`makes ${JSON.stringify(given)} ${expected}`, () => expect(at(given)).to.equal(expected));
  }

  it('never rises with time, and never signs anyone out', () => {
    fc.assert(
      fc.property(proofs, fc.nat(100), (given, later) => {
        expect(rank(at(given, NOW + later))).to.be.within(Math.min(rank(at(given)), 1), rank(at(given)));
      }),
    );
  });

  it('gets nothing above plastic from a fob', () => {
    fc.assert(
      fc.property(
        proofs,
        (given) =>
          void expect(at({ ...given, keyfob: NOW })).to.equal(
            at({ ...given, keyfob: undefined }) ?? 'plastic',
          ),
      ),
    );
  });

  it('is gold only with a recent second factor', () => {
    fc.assert(
      fc.property(
        proofs,
        (given) => at(given) !== 'gold' || given.passkey > NOW - WINDOW || given.totp > NOW - WINDOW,
      ),
    );
  });

  it('names only a level that was earned and that the client accepts, and asks for exactly enough', () => {
    fc.assert(
      fc.property(level, fc.array(level, { maxLength: 4 }), level, (actual, requested, minimum) => {
        const named = levelToName(actual, requested, minimum);
        expect(named !== undefined).to.equal(satisfies(actual, levelNeeded(requested, minimum)));
        if (named) expect(rank(named)).to.be.within(rank(minimum), rank(actual));
      }),
    );
  });

  it('lists methods within max_age, and dates the latest', () => {
    const given = { email: 10, totp: 95, keyfob: 5 };
    expect(amrOf(given, 'gold')).to.deep.equal(['email', 'keyfob', 'otp', 'mfa']);
    expect(amrOf(given, 'gold', 90)).to.deep.equal(['otp', 'mfa']);
    expect(authTimeOf(given)).to.equal(95);
  });
});
