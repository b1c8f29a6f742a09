import { expect } from 'chai';
import fc from 'fast-check';
import { readUid } from '../../src/keyfob-station/reading.ts';
import { readStationSettings } from '../../src/keyfob-station/settings.ts';

const read = (typed, format) =>
  readUid(typed, { base: 'hex', byteOrder: 'normal', sizes: [4, 5, 7, 10], ...format });

describe('what a fob reader types', () => {
  for (const [typed, format] of [
    ['1EA68671', {}],
    [' 1e:a6:86:71\r', {}],
    ['1E-A6-86-71', {}],
    ['&EQ-_-è&', {}],
    ['&EMQ-M_-Mè&', {}],
    ['&E)Q-)_-)è&', {}],
    ['7186A61E', { byteOrder: 'reversed' }],
    ['1904649758', { base: 'decimal', byteOrder: 'reversed' }],
    ["&çà'-'çè(_", { base: 'decimal', byteOrder: 'reversed' }],
  ]) {
    it(`reads ${JSON.stringify(typed)} as 1EA68671`, () => expect(read(typed, format)).to.equal('1EA68671'));
  }

  it('is the same with or without leading zeros', () => {
    const uids = fc
      .constantFrom(4, 5, 7, 10)
      .chain((size) => fc.uint8Array({ minLength: size, maxLength: size }));
    fc.assert(
      fc.property(uids, fc.constantFrom('normal', 'reversed'), (bytes, byteOrder) => {
        const hex = Buffer.from(bytes).toString('hex');
        const number = BigInt(`0x${hex}`);
        fc.pre(number >= 0x100000n);
        const format = { byteOrder, sizes: [bytes.length] };
        expect(read(number.toString(16), format)).to.equal(read(hex, format));
        expect(read(number.toString(), { ...format, base: 'decimal' })).to.equal(read(hex, format));
      }),
    );
  });

  it('refuses what is not a whole reading', () => {
    for (const typed of ['', '1EA', '00000000', 'hello world', 'F'.repeat(21)])
      expect(() => read(typed)).to.throw('not read properly');
    expect(() => read('1EA68671', { base: 'decimal' })).to.throw('not read properly');
  });

  it('names a bad setting', () => {
    const env = { ISSUER: 'https://id.test', STATION_CLIENT_ID: 'a', STATION_CLIENT_SECRET: 'b' };
    expect(() => readStationSettings({ ...env, STATION_UID_FORMAT: 'auto' })).to.throw(
      /^STATION_UID_FORMAT: .*hex, decimal/,
    );
    expect(() => readStationSettings({ ...env, STATION_CLIENT_SECRET: '' })).to.throw(
      /^STATION_CLIENT_SECRET/,
    );
  });
});
